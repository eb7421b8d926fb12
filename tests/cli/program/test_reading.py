"""Numbers in what a program prints, and text that stays text."""

import pytest

from fle_asktell.cli.output import region
from fle_asktell.cli.problem_file.history_csv import read_history
from fle_asktell.cli.program.finders import Label, Pattern
from fle_asktell.errors import InputError
from tests.cli.support import blocks, exported, read_value, write, write_problem

LIFT = Label.of("lift =")


@pytest.mark.parametrize(
    "text",
    [
        *blocks("text")[0].splitlines(),
        "lift = 9\nlift: 15D-1 dB\nlift has converged",
        "(lift=1.5dB)",
        "lift  1.5  uplift = 3  lift_max = 4",
        "lift = \x1b[1;32m1.5\x1b[0m",
        "the lift = 1.5.",
        "lift=1.5,drag=2 drag/lift = 9",
        "| lift | 1.5 |",
        "lift = 0.015 E+02",
    ],
)
def test_the_number_after_a_label(text):
    assert read_value(text, LIFT) == 1.5


@pytest.mark.parametrize(
    "last",
    [
        "*****",
        "",
        "nan",
        "1,5",
        "1.5k",
        "2meg",
        "1.#INF",
        "1.2.3",
        "4k7",
        "1/3",
        "1x10^3",
        "1 234.5",
    ],
)
def test_a_label_never_falls_back_on_an_earlier_number(last):
    with pytest.raises(InputError, match="expected a finite number"):
        read_value(f"lift = 1\nlift = {last}\n2", LIFT)


def test_a_pattern_may_take_in_a_comma_or_name_the_colours():
    assert read_value("lift = 1.5, drag = 2", Pattern.of(r"lift = (\S+)")) == 1.5
    assert read_value("\x1b[32m1.5\x1b[0m 2", Pattern.of(r"\x1b\[32m([\d.]+)")) == 1.5


def test_a_pattern_reads_no_number_in_part():
    assert read_value("mass = 1.5 E+03", Pattern.of(r"mass = (\S+)")) == 1500
    with pytest.raises(InputError, match=r"1 234\.5"):
        read_value("mass = 1 234.5", Pattern.of(r"mass = (\S+)"))


def test_a_reason_stays_text_in_a_spreadsheet_with_any_separator(cli):
    cli("ask")
    cli("tell", 0, "nan", "--reason", "x;=1+1")
    assert exported(cli)[0]["reason"] == "x;'=1+1"


def test_a_long_reason_takes_one_line_of_progress(cli):
    write_problem("seq 1000 >&2; exit 1", "max_evaluations = 1")
    line = cli("run").err.splitlines()[0]
    assert len(line) < 140
    assert "exit code 1; ..." in line
    assert "999 1000" in line


def test_colours_around_the_last_line(cli):
    write_problem(r"printf '\033[32m1.5\033[0m\n\033[0m\n'", "max_evaluations = 1")
    assert cli("run", "--json").json["fun"] == 1.5


def test_control_codes_reach_neither_the_terminal_nor_the_csv(cli):
    script = r"printf 'mesh\033[2J\033]0;title\007 is\000 bad\010\302\233'; exit 1"
    write_problem(script, "max_evaluations = 1")
    for command in ("try", "run", "status", "export"):
        reply = cli(command)
        assert (reply.out + reply.err).replace("\n", "").isprintable()
    assert exported(cli)[0]["reason"] == "exit code 1; stdout: mesh is bad"


@pytest.mark.parametrize("units", ["mm;1/s;", "[m];1;%", "-;°C;N"])
def test_a_row_of_units_is_passed_over(units, example_folder):
    write("earlier.csv", f"a;b;value\n{units}\n0,5;2;3\n")
    assert read_history(example_folder / "earlier.csv", ["a", "b"])[0].tolist() == [[0.5, 2]]


@pytest.mark.parametrize(
    ("upper", "rows", "redundant"),
    [
        (1e8, ["a + 1e-8*b <= 1"], "none"),
        (1e8, ["a + 1e-8*b <= 2.1"], "a + 1e-8*b <= 2.1"),
        (1e18, ["b <= 0.5", "a + b <= 1"], "none"),
        ("inf", ["a + 1e-12*b <= 1", "a <= 1"], "a <= 1"),
        (1e8, ["a + 1e-8*b <= 1", "a + 0.5e-8*b <= 1"], "a + 0.5e-8*b <= 1"),
    ],
)
def test_redundant_rows_in_any_units(cli, upper, rows, redundant):
    write(
        "problem.toml",
        f"""constraints = {rows}
        variables.a = {{ start = 0, lower = 0, upper = 1 }}
        variables.b = {{ start = 0, lower = 0, upper = {upper} }}""",
    )
    assert f"redundant rows   {redundant}\n" in cli("check").out


def test_check_says_what_it_had_no_time_for(cli, monkeypatch):
    monkeypatch.setattr(region, "SECONDS", 0)
    assert "3 rows not examined" in cli("check").out


def test_try_warns_of_a_label_that_finds_several_numbers(cli):
    write_problem("echo mass = 1; echo mass = 2", "label = 'mass'")
    assert "'mass' stands before 2 numbers" in cli("try").err
    write_problem("echo fin mass = 1; echo total mass = 2", "label = 'total mass'")
    assert cli("try").err == ""
    write_problem("echo mass = 1; echo fin mass = 2", "label = 'mass'")
    assert "value is not read after: fin mass" in cli("try").out


@pytest.mark.parametrize(
    "text",
    [
        "drag = 1.2\ninduced drag = 0.3",
        "drag = 9\ninduced drag = 8\ndrag = 1.2\ninduced drag = 0.3",
        "lift = 5 N drag = 1.2 induced drag = 0.3",
        "INFO drag = 1.2\nINFO induced drag = 0.3",
        "step 3 drag: 1.2\nstep 3 induced drag: 0.3",
        "drag (kN) = 1.2\ninduced drag = 0.3",
        "drag = 1.2\ndrag (induced) = 0.3\nlift / drag = 40",
        "drag 1.2\ninduced   drag 0.3",
        "drag = 9\nfinal drag = 1.2",
        "drag = 9\ndrag = 5\nFinished with drag = 1.2",
        "drag = 9\nOptimized drag = 1.2",
        "Computing drag: please wait\ntotal drag = 1.2",
        "total drag = 1.2",
    ],
)
def test_a_longer_label_does_not_win(text):
    assert read_value(text, Label.of("drag")) == 1.2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("total drag = 1.2\ninduced drag = 0.3", "may mean 'total drag' or 'induced drag'"),
        ("drag = 9\ndrag = 5\nSettled drag = 1.2", "may mean 'drag' or 'Settled drag'"),
        ("drag 1.2\ninduced drag = 0.3", "may mean"),
        ("drag (total) = 1.2\ndrag (induced) = 0.3", "Add the brackets"),
        ("drag *****\ninduced drag 0.3", "expected a finite number"),
    ],
)
def test_an_ambiguous_label_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_value(text, Label.of("drag"))


def test_with_reduce_a_label_may_end_several_longer_ones(cli):
    write_problem("echo bolt stress = 9; echo beam stress = 2", "label = 'stress'\nreduce = 'max'")
    assert "value  9.0" in cli("try").out


def test_a_longer_label_does_not_stand_in_where_the_line_is_missing(cli):
    script = "[ $2 = 1 ] || echo drag = 1.2; echo induced drag = 0.3"
    write_problem(script, "label = 'drag'\nmax_evaluations = 3")
    cli("run")
    assert [row["value"] for row in exported(cli)] == ["1.2", "", "1.2"]
    write_problem(script.replace("= 1 ]", "= 0 ]"), "label = 'drag'\njournal = 'other.jsonl'")
    assert "has stood after 'induced'" in cli("run").err


@pytest.mark.parametrize(
    ("printed", "pattern", "expected"),
    [
        ("0.1000-100", r"= ([\d.]+)", 1e-101),
        ("0.1000+100", r"= ([\d.]+)", 1e99),
        ("1.5e-3", r"= ([\d.]+)", 1.5e-3),
        ("1.5e-3 and more", r"= ([\d.]+).*", 1.5e-3),
        ("12.75", r"= (\d+)", 12.75),
        ("1.0E+00-4.0E+00", r"= (.{7}).{8}", 1),
        ("1.0E+00-4.0E+00", r"= .{7}(.{8})", -4),
        ("300.0K", r"= ([\d.]+)K", 300),
        ("1.5,2.5", r"= ([\d.]+)", 1.5),
        ("3/10", r"= (\d+)/", 3),
        ("-2.5", r"= -(\S+)", 2.5),
    ],
)
def test_a_pattern_finds_where_the_number_is(printed, pattern, expected):
    assert read_value(f"f = {printed}", Pattern.of(pattern)) == expected


@pytest.mark.parametrize(
    ("printed", "pattern"),
    [
        ("69.1u", r"= ([\d.]+)"),
        ("69.1u", r"= ([\d.]+)\b"),
        ("1.234,5", r"= ([\d.]+)"),
        ("1,5", r"= (\d+)"),
        ("1.5 x 10^3", r"= (\S+)"),
        ("-2.5", r"f\D*([\d.]+)"),
        ("12.5", r"f.*(\d\.\d)"),
        ("1e-05", r"(\d+)$"),
    ],
)
def test_a_pattern_that_cuts_a_number_is_refused(printed, pattern):
    with pytest.raises(InputError, match=r"finite number|leaves out the beginning"):
        read_value(f"f = {printed}", Pattern.of(pattern))


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("echo ' VISCAL:  Convergence failed'; echo done", "says 'VISCAL: Convergence failed'"),
        ("echo singular >&2; echo done", "says 'singular'"),
        ("echo singular > out; echo done", "says 'singular'"),
        ("echo stopped", "does not say 'done'"),
    ],
)
def test_the_program_s_own_verdict_counts_for_more_than_its_number(cli, script, reason):
    settings = "fail_if = ['VISCAL: Convergence failed', 'singular']\nrequire = 'done'\n"
    write_problem(
        f"if [ $2 = 1 ]; then {script}; echo 759 >> out; else echo done; echo 50 > out; fi",
        settings + "output_file = 'out'\nmaximize = true\nmax_evaluations = 3",
    )
    assert cli("run", "--json").json["fun"] == 50
    assert reason in exported(cli)[1]["reason"]


def test_a_blank_phrase_would_match_anything(cli):
    write_problem("echo 1", "fail_if = ' '")
    assert "fail_if must be some text" in cli("check").complaint
