"""Tables as spreadsheets save them: the right numbers, or a message that names the cause."""

from datetime import datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest

from gridrisk.compiler.compiler import Compiler
from gridrisk.dsl.source import Source

NAMED = 'column = "demand"'


@pytest.fixture
def read(tmp_path, monkeypatch):
    """`read(table, arguments)` makes a profile of the table."""
    monkeypatch.chdir(tmp_path)

    def read_table(table, arguments=NAMED):
        Path("d.csv").write_text(table, encoding="utf-8")
        compiler = Compiler()
        compilation = compiler.compile(Source("a.grid", f'profile d = csv("d.csv", {arguments})'))
        numbers = None if compilation.failed else list(compiler.editor.scope["d"].value.values)
        return SimpleNamespace(numbers=numbers, err="\n".join(map(str, compilation.diagnostics)))

    return read_table


def stamped(start, hours, form="%Y-%m-%d %H:%M", heading="time"):
    return f"{heading};demand\n" + "".join(f"{start + timedelta(hours=hour):{form}};1\n" for hour in hours)


def counted(hours, heading="hora"):
    return f"{heading};demand\n" + "".join(f"{hour};1\n" for hour in hours)


@pytest.mark.parametrize(
    "table",
    [
        "hour,demand\n1,10.5\n2,20\n",
        "hour;demand\n1;10,5\n2;20\n",
        "hour\tdemand\n1\t10.5\n2\t20\n",
        "hour\tdemand\n1\t10,5\n2\t20\n",
        'hour,demand\n1,"10,5"\n2,"20"\n',
        "“hour”,“demand”\n1,“10,5”\n2,\u00a020\u200b\n",
        'hour,demand,note\n1,10.5,"the “big” one, cold"\n2,20,"two\nlines"\n',
        "sep=;\nhour;demand\n1;10.5\n2;20\n",
        "Demand in 2026,\n,\nHour , DEMAND \n1,10.5\n\n2,20\n,\n",
        "Demand, as metered\nhour;demand\n1;10,5\n2;20\n",
        "Demand\nFrom 1 January 2026\nto 2 January 2026\nMeter 4\nhour;demand\n1;10,5\n2;20\n",
        "Exported\n2026\nhour,demand\n1,10.5\n2,20\n",
        "Year;2026\nhour;demand\n1;10,5\n2;20\n",
        "Series;Demand\nhour;demand\n1;10,5\n2;20\n",
        "hour;demand\nh;MW\n1;10,5\n2;20\n",
        "# hour,demand\n1,1.05e+01\n2,2e1\n",
        "time,demand,note\n2026-01-01 00:00,10.5,cold\n2026-01-01 01:00,20,\n",
    ],
)
@pytest.mark.parametrize("column", [NAMED, "column = 2"])
def test_several_columns(read, table, column):
    outcome = read(table, column)
    assert (outcome.err, outcome.numbers) == ("", [10.5, 20])


@pytest.mark.parametrize(
    ("table", "arguments", "numbers"),
    [
        ("demand\n10.5\n20", NAMED, [10.5, 20]),
        ("demand\n10,5\n20\n", NAMED, [10.5, 20]),
        ("Demand\n\ndemand\n\n0,6\n0,8\n1\n\n", "", [0.6, 0.8, 1]),
        ("demand\n\n5\n\n6\n\n7\n", NAMED, [5, 6, 7]),
        ("0,6\n0,8\n", 'decimal = ","', [0.6, 0.8]),
        ("1,50\n2,60\n", "column = 2", [50, 60]),
        ("hour,2025,2026\n1,5,7\n2,6,8\n", "column = 3", [7, 8]),
        ("hour,2025,2026\n1,5,7\n2,6,8\n", 'column = "2025"', [5, 6]),
        ("hour;demand\n1;\u22120,5\n2;1,234\n", NAMED, [-0.5, 1.234]),
        ("hour;demand\n1;1.234,5\n2;2.000\n3;980\n", NAMED, [1234.5, 2000, 980]),
        ('hour,demand\n1,"1,234.5"\n2,980\n', NAMED, [1234.5, 980]),
        ("hour;demand\n1;1\u202f234,5\n2;1'000\n", NAMED, [1234.5, 1000]),
        ("hour;demand\n1;1.234\n2;980\n", f'{NAMED}, decimal = ","', [1234, 980]),
        ("hour;demand\n1;1,234\n2;980\n", f'{NAMED}, decimal = ","', [1.234, 980]),
        ("hour,demand\n1,1.234\n2,980\n", NAMED, [1.234, 980]),
        ("hour,demand\n3,9\n1,8\n4,7\n2,6\n", NAMED, [9, 8, 7, 6]),
        (counted([22, 23, 24, 1, 2]), NAMED, [1] * 5),
        (stamped(datetime(2026, 3, 29), [0, 1, 3, 4]), NAMED, [1] * 4),
        (stamped(datetime(2026, 10, 25), [0, 1, 2, 2, 3]), NAMED, [1] * 5),
        (stamped(datetime(2028, 2, 28), [22, 23, 48, 49]), NAMED, [1] * 4),
        (stamped(datetime(2026, 1, 1), [22, 23, 24, 25], "%m/%d/%Y %I:%M %p"), NAMED, [1] * 4),
        (stamped(datetime(2026, 1, 1), [22, 23, 24, 25], "%d/%m/%y %H:%M"), NAMED, [1] * 4),
        (stamped(datetime(2026, 1, 1), [22, 23, 24, 25], "%H:%M"), NAMED, [1] * 4),
        (stamped(datetime(2026, 1, 1), range(1, 25), "%I:%M"), NAMED, [1] * 24),
        (stamped(datetime(2026, 3, 29), [0, 1, 3, 4], "%d.%m.%Y;%H:%M", "date;time"), NAMED, [1] * 4),
        (counted(["1/1/26;22:00", "1/1/26;23:00", "1/1/26;00:00", "2/1/26;01:00"], "date;time"), NAMED, [1] * 4),
        (stamped(datetime(2026, 1, 1), [18, 42, 67, 90]), NAMED, [1] * 4),
        (stamped(datetime(2026, 1, 1), [17, 42, 67, 89], "%Y-%m-%d;%H", "date;hour"), NAMED, [1] * 4),
        (stamped(datetime(2026, 1, 1), range(0, 24 * 100, 24), "%m;%d", "month;day"), NAMED, [1] * 100),
        ("nivel;demand\nbaja;5\nmedia;6\nalta;7\n", NAMED, [5, 6, 7]),
        ("No.;2025;2026\n1;5;7\n2;6;8\n", "column = 3", [7, 8]),
        ("hour;PV (kW/kWp) of a 500 kW plant\n1;0,5\n", "column = 2", [0.5]),
        ("Loads in kW\nhour;demand (pu)\n1;0,5\n", "column = 2", [0.5]),
    ],
)
def test_what_can_be_read_for_sure(read, table, arguments, numbers):
    outcome = read(table, arguments)
    assert outcome.err == ""
    assert outcome.numbers == pytest.approx(numbers, rel=1e-14)


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        (
            "hour;demand\n1;1.234\n2;980\n",
            NAMED,
            "d.csv:2:3: row 2, column `demand`: `1.234` could be read in two ways",
        ),
        ("hour;demand\n1;980\n2;1,234\n", NAMED, "row 3, column `demand`: `1,234` could be read in two ways"),
        ('hour,demand\n1,"1,234"\n2,0.5\n', NAMED, "`1,234` could be read in two ways"),
        ("demand\n1,234\n2,100\n", NAMED, "row 2, column `demand`: `1,234` could be read in two ways"),
        ("hour\tdemand\n1\t1.234\n2\t980\n", NAMED, "`1.234` could be read in two ways"),
        ("price\tdemand\n0,5\t1.234\n0,7\t2.100\n", NAMED, "`1.234` could be read in two ways"),
        ("hour;demand\n1;1,5\n2;2.5\n", NAMED, "row 3, column `demand`: `2.5` has the decimal mark `.`, but `1,5` has"),
        ("hour;demand\n1;2.5\n", f'{NAMED}, decimal = ","', "but the script gives `,`"),
        ("0,6\n0,8\n", "column = 1", "row 1, column 1: `0,6` could be one number or two"),
        ("Title\n1,50\n2,60\n3,55\n", "", "this row has 2 cells, but the header has 1"),
        ("hour,demand\n1,10,5\n", NAMED, "d.csv:2:1: this row has 3 cells, but the header has 2"),
        ("demand\n1 100\n2 200\n", NAMED, "spaces do not part cells"),
        ("hour;demand\n1;85 %\n", NAMED, 'add `unit = "%"`'),
        ("hour;demand\nh;kW\n1;85\n", NAMED, "seems to be in kW"),
        ("demand\n10\n\n20\n", NAMED, "d.csv:3:1: row 3, column `demand`: a value is missing"),
        ('demand\n""\n20\n', NAMED, "row 2, column `demand`: a value is missing"),
        ("hour;demand\n1;5\n2;\n3;5\n", NAMED, "row 3, column `demand`: a value is missing"),
        ("demand\nn/a\n20\n", "", "`n/a` is not a number"),
        ("demand\n1O5\n20\n", "", "`1O5` is not a number"),
        ("at,demand\n2026-01-01 00:00,none yet\n2026-01-01 01:00,5\n", "column = 2", "`none yet` is not a number"),
        ("hour,demand\n1,nan\n", NAMED, "`nan` is not a number"),
        ("hour,demand\n1,9.97e36\n", NAMED, "row 2, column `demand`: `9.97e36` is too large a number"),
        ("hour,demand\n1,1e999\n", NAMED, "too large a number"),
        ("hour,demand\n1,5\nhour,demand\n2,6\n", NAMED, "row 3, column `demand`: `demand` is not a number"),
        ("hour;demand\n1;5\n2;6\nTotal;11\n", NAMED, "row 4, column `hour`: `Total` sums the data up"),
        ('hour,demand,note\n1,5,"cold\n2,6,\n3,7,\n', NAMED, "row 2: a quote is not closed"),
        (counted([1, 2, 4]), NAMED, "row 4, column `hora`: there is a gap: `4` follows `2`"),
        ("hour;demand\n1;5\n2;5\n;\n4;5\n", NAMED, "row 5, column `hour`: there is a gap"),
        (counted([1, 2, 2, 3]), NAMED, "row 4, column `hora`: a row is repeated"),
        (counted([*range(1, 25), 2, 3]), NAMED, "there is a gap: `2` follows `24`"),
        (counted([*range(1, 22), 1, 2]), NAMED, "there is a gap: `1` follows `21`"),
        (stamped(datetime(2026, 3, 28), [0, 1, 3, 4]), NAMED, "row 4, column `time`: there is a gap"),
        (stamped(datetime(2026, 3, 29), [0, 1, 3, 4], "%Y-%m-%dT%H:%MZ"), NAMED, "there is a gap"),
        (stamped(datetime(2026, 1, 1), [22, 23, 48, 49], "%d/%m/%Y %H:%M"), NAMED, "there is a gap"),
        *(
            (stamped(datetime(2026, 1, 1), [0, 1, 3, 4], form), NAMED, "row 4, column `time`: there is a gap")
            for form in (
                *("%d.%m.%Y %H:%M - %d.%m.%Y %H:59", "%H:%M-%H:59", "%m/%d/%Y, %H:%M", "%d-%b-%y %H:%M"),
                *("%Y%m%d:%H10", "%Y-%m-%d %H:%M:%S+01", "H%H", "%H.0", "%H - 59"),
            )
        ),
        (counted([*range(1, 31), *range(1, 30), *range(1, 9)], "day"), NAMED, "there is a gap"),
        ("hora;demand\n1;5\n2;6\n3;7\n;18\n", NAMED, "row 5, column `hora`: the hour or date is missing"),
        (counted(["0:00", "1:00", "2:00", "Razem"]), NAMED, "row 5, column `hora`: `Razem` is no hour or date"),
        ("kW\n100\n200\n", "", "the column `kW` seems to be in kW"),
        ("hour,demand\n", NAMED, "holds no numbers"),
        ("", NAMED, "has no rows"),
        ("PK\x03\x04", NAMED, "is not a text file, but a workbook"),
    ],
)
def test_what_cannot_is_refused(read, table, arguments, message):
    outcome = read(table, arguments)
    assert outcome.numbers is None
    assert message in outcome.err


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("demand\n2.850\n2.700\n", "row 2, column `demand`: `2.850` is read with a decimal point, and not as 2850"),
        (stamped(datetime(2026, 1, 1), [0, 0.25, 0.5]), "the rows are 15 minutes apart, but each is taken as an hour"),
        (stamped(datetime(2026, 1, 1), [3, 2, 1]), "these times run backwards"),
        (counted([*range(1, 24), 1, 2]), "the day before this row has 23 hours"),
        (counted([*range(1, 49), *range(1, 47), 1], "SETTLEMENT_PERIOD"), "the rows are 30 minutes apart"),
        (stamped(datetime(2026, 1, 1), [k / 4 for k in range(96)], "%d/%m/%Y"), "the rows are 15 minutes apart"),
        (stamped(datetime(2026, 1, 1), [0, 0.25, 0.5], "%d.%m.%Y;%H:%M", "Datum;von"), "the rows are 15 minutes apart"),
        (counted(["0", "0,5", "1"]), "the rows are 30 minutes apart"),
        (stamped(datetime(2026, 1, 1), [*range(30), *range(31, 96)], "%d/%m/%Y"), "this day has 23 rows"),
        (counted([*range(1, 25)] * 30 + [1, 2, *range(4, 25)]), "`4` follows `2`"),
        (stamped(datetime(2026, 1, 1), [0, 1, 3, 4], "north;%Y-%m-%d %H:%M", "area;start"), "there is a gap"),
        ("Demand in kW\nhour;demand\n1;100\n", "`Demand in kW` speaks of kW, but no `unit` is given"),
        ("wind;demand\n7;5\n;\n4;5\n", "row 3, column `demand`: this row is empty, and is not counted"),
    ],
)
def test_what_is_taken_on_trust_is_said(read, table, message):
    outcome = read(table)
    assert outcome.numbers is not None
    assert message in outcome.err.partition("warning: ")[2]
