import os

# BLAS reads these once, as NumPy is imported. Its threads would count as solver time.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{library}_NUM_THREADS"] = "1"

if __name__ == "__main__":
    from .cli import main

    raise SystemExit(main())
