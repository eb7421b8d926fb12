{
    strong = $4 == "steel" ? 3 : 1
    printf "{\"result\": {\"mass\": %.12g}}\n", $2 * $3 * (1 + strong) + $3
    printf "case,stress\n1,0.1\n2,%.12g\n", -20 / ($2 * $3 * strong) > "s.csv"
}
