"""Files as people save them: each form gives what the clean file gives, or a message that names the cause."""

import re

import networkx as nx
import pytest
from clean_files import CLEAN, TEXTS, assert_right, text_of

import ftgraph as fg

TEXTS[".tsv"] = TEXTS[".csv"].replace(",", "\t")
each_text = pytest.mark.parametrize("suffix", TEXTS)


def quoted(number, suffix):
    return f'"{number}"' if suffix in (".csv", ".json") else number


@each_text
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n", "\n\n \n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_marks_encodings_line_ends_and_empty_lines(read, suffix, encoding, line_end):
    assert_right(read(text_of(suffix).replace("\n", line_end), suffix, encoding))


@each_text
def test_windows_code_pages(read, suffix):
    with pytest.warns(fg.FtgraphWarning, match=r"line \d.*Windows-1252"):
        assert_right(read(text_of(suffix), suffix, "cp1252"))
    # No file says which code page it is in, so another one costs the spelling, but no number.
    with pytest.warns(fg.FtgraphWarning, match="save the file as UTF-8"):
        assert_right(read(text_of(suffix, "Насос"), suffix, "cp1251"), "Íàñîñ")


@each_text
@pytest.mark.parametrize(("page", "name"), [("1251", "Насос"), ("1250", "Ťažký"), ("932", "ポンプ表")])
def test_the_code_page_of_the_machine(read, monkeypatch, suffix, page, name):
    monkeypatch.setattr("locale.getencoding", lambda: f"cp{page}")
    with pytest.warns(fg.FtgraphWarning, match=f"Windows-{page}"):
        assert_right(read(text_of(suffix, name), suffix, f"cp{page}"), name)


@each_text
@pytest.mark.parametrize("name", ["Насос", "泵", "مضخة", "e\u0301🔥"])
def test_other_scripts_and_upper_case_suffixes(read, suffix, name):
    assert_right(read(text_of(suffix, name), suffix.upper()), name)


@each_text
@pytest.mark.parametrize(
    ("rate", "chance"), [("1,5E-06", "0,007"), ("0.00015%", "0.7%"), ("150,0e-8", "0,7 %")]
)
def test_decimal_commas_and_percentages(read, suffix, rate, chance):
    assert_right(read(text_of(suffix, rate=quoted(rate, suffix), chance=quoted(chance, suffix)), suffix))


@each_text
def test_a_comma_that_may_group_thousands_is_refused(read, suffix):
    with pytest.raises(fg.FormatError, match=r"1,500 is ambiguous.*1,5000.*1500") as caught:
        read(text_of(suffix, rate=quoted("1,500", suffix)), suffix)
    assert caught.value.line == 3


@each_text
def test_letter_case_and_spaces_in_keywords(read, suffix):
    words = (
        "name|type|inputs|probability|rate|or|event|toplevel|lambda|prob|gate|nodes|id|source|kind|fault-tree"
    )
    assert_right(
        read(re.sub(rf"\b({words})\b", lambda word: f" {word[0].upper()} ", text_of(suffix)), suffix)
    )


@each_text
def test_a_misspelt_keyword_is_never_dropped(read, suffix):
    right, wrong = ("dorm", "drom") if suffix == ".dft" else ("probability", "probabilty")
    with pytest.raises(fg.FormatError, match=f"Did you mean '{right}'"):
        read(text_of(suffix).replace(right, wrong), suffix)


@each_text
def test_all_problems_at_once_with_suggestions(read, suffix):
    text = text_of(suffix, name="pump", chance="7")
    text = re.sub(r'pump(?=\|b| b;|"}, {"source)', "pummp", text)
    with pytest.raises(fg.FormatError, match="Did you mean 'pump'") as caught:
        read(text, suffix)
    assert "from 0 to 1" in str(caught.value)


def test_json_keeps_own_attributes_that_look_like_keywords(tmp_path):
    net = fg.block("a", rate=1, label="x")
    net.nodes["a"].update({"Label": "y", "ID": 4, "mttr": 8})
    net.graph.update(Name="z", rate="5%")
    with pytest.warns(fg.FtgraphWarning, match="mttr=8, which is not read"):
        fg.write(net, tmp_path / "m.json")
        assert nx.utils.graphs_equal(fg.read(tmp_path / "m.json"), net)


@pytest.mark.parametrize(
    ("key", "value", "mend"),
    [
        ("MTBF", 8, '"rate": 0.125'),
        ("mu", 1, "repair_rate"),
        ("dorm", 1, "dormancy"),
        ("system", '"down"', "up"),
    ],
)
def test_json_refuses_the_words_of_other_formats(read, key, value, mend):
    with pytest.raises(fg.FormatError, match=rf"line 3: In '{key}'.*{mend}"):
        read(text_of(".json", rate=f'1, "{key}": {value}'), ".json")


def test_json_reads_a_mean_time_in_any_letter_case(read):
    tree = read(text_of(".json", rate='1, "MTTR": 8'), ".json")
    assert 0.125 in dict(tree.nodes(data="repair_rate")).values()


def test_a_galileo_gate_that_was_left_out_of_its_list(read):
    with pytest.warns(fg.FtgraphWarning, match="line 5: No gate uses 'g'"):
        read(text_of(".dft") + "g and b c; c prob=0.5;", ".dft")


def test_json_counts_may_have_a_decimal_point(read):
    assert read(text_of(".json").replace('"or"', '"At least", "k": 2.0'), ".json").nodes["top"]["k"] == 2


def test_the_name_of_a_model_says_nothing_of_its_numbers(read):
    net = read('name,after,mttf,setting,value\na,,1.250,,\n,,,name,"1,5"\n')
    assert (net.name, net.nodes["a"]["rate"]) == ("1,5", 0.8)


SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",").replace("|", ", ")


@pytest.mark.parametrize(
    "text",
    [
        SEMICOLONS,
        CLEAN.replace("b,event", "# checked in May\nb,event"),
        "sep=;\n" + SEMICOLONS,
        '"sep=:"\n' + CLEAN.replace(",", ":"),
        text_of(".tsv"),
        "Cooling, rev. 3;;;;\n;;;;\nName;A. Smith;;;\n" + SEMICOLONS + ";;;;\n",
        '"A title; of\ntwo lines"\n' + CLEAN,
        CLEAN.replace(",", " , ").replace("Kühler|b", '"Kühler,\n b,"'),
        CLEAN.replace(",,", ",-,"),
        re.sub(",+\n", "\n", CLEAN).rstrip(),
        CLEAN.replace("\n", ",\n").replace("rate,", "rate"),
        CLEAN.replace("b,event", CLEAN.partition("\n")[0] + "\nb,event"),
        CLEAN.replace("rate", "Failure rate [1/h]"),
        re.sub("(?m)^(?=.)", "7,", CLEAN).replace("7,name", ",name"),
        CLEAN.replace("\n", ",2024-01-05,120,X1,5,6\n").replace(
            "2024-01-05,120,X1,5,6", "Date,Cost,Model,#rate,Min", 1
        ),
    ],
)
def test_layouts(read, text):
    assert_right(read(text))


def two_times(read, first, second, delimiter=";"):
    net = read(
        f'name{delimiter}after{delimiter}mttf\na{delimiter}{delimiter}"{first}"\nb{delimiter}a{delimiter}"{second}"'
    )
    return net.nodes["a"]["rate"]


@pytest.mark.parametrize(
    ("written", "beside", "delimiter", "value"),
    [
        ("1,500", "0,5", ";", 1.5),
        ("1.500", "0.5", ";", 1.5),
        ("1.500", "8", ",", 1.5),
        ("1.234,5", "8", ";", 1234.5),
        ("1,234.5", "8", ",", 1234.5),
        ("1.000.000", "8", ";", 1e6),
        ("1,000,000", "8", ",", 1e6),
        ("12\u202f500,5", "8", ";", 12500.5),
        ("12'500", "8", ";", 12500),
        ("0,500", "8", ";", 0.5),
        ("1,500E+03", "8", ";", 1500),
    ],
)
def test_numbers_that_have_one_reading(read, written, beside, delimiter, value):
    assert two_times(read, written, beside, delimiter) == 1 / value


@pytest.mark.parametrize(
    ("written", "beside", "delimiter", "words"),
    [
        ("1,500", "8", ";", "ambiguous"),
        ("1,500", "0.5", ",", "ambiguous"),
        ("1.500", "0,5", ";", "ambiguous"),
        ("1.500", "8", ";", "ambiguous"),
        ("1.500", "8", "\t", "ambiguous"),
        ("1.500*x", "0,5", ";", "ambiguous"),
        ("max(1,5)", "0,5", ";", "may mark decimals"),
        ("1,23,4", "8", ";", "no meaning|operator"),
        ("2024-01-05", "8", ",", "a date"),
        ("1/5/2024", "8", ",", "a date"),
        ("01. Mai", "8", ";", "a date"),
        ("5-Jan", "8", ",", "a date"),
        ("8:30", "8", ",", "time of day"),
        ("2000-1000", "8", ",", "range"),
        ("1.5-06", "8", ",", "exponent"),
        ("1.5*10-3", "8", ",", "exponent"),
        ("1000+-100", "8", ",", "range"),
        ("1/8.760", "8", ";", "ambiguous"),
        ("1e3/h", "8", ",", "does not fit mttf"),
        ("tbd", "8", ",", "not a number"),
        ("#DIV/0!", "8", ",", "not a number"),
        ("long", "8", ",", "not a number"),
    ],
)
def test_numbers_that_do_not(read, written, beside, delimiter, words):
    with pytest.raises(fg.FormatError, match=f"line 2: In the column mttf: .*({words})"):
        two_times(read, written, beside, delimiter)


def test_decimal_commas_inside_expressions_and_distributions(read):
    net = read(
        'name;after;rate;lifetime;dormancy\na;;1,5*x;;0,5\nb;a;;"Weibull(1,5; 2000)";\nc;b;;Erlang(2, 0,25);'
    )
    assert net.nodes["a"]["rate"] == "1.5*x"
    assert [net.nodes[name]["lifetime"] for name in "bc"] == [fg.Weibull(1.5, 2000), fg.Erlang(2, 0.25)]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("a,,0,001,,", "cut in two"),
        ("a,,0,001", "cut in two"),
        ("a,,0,5,", "cut in two"),
        ("a,,1,5E-06", "cut in two"),
        ("a,,0.1,2,5", "cut in two"),
        ("a,,0.1,,Pump, main", "6 cells"),
        ('a,,0.1,,"Pump', "never closed"),
    ],
)
def test_a_comma_that_shifts_the_cells(read, row, words):
    with pytest.raises(fg.FormatError, match=f"line 2: .*{words}"):
        read(f"name,after,rate,repair_rate,label\n{row}\nb,a,0.1,,\n")


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ("repair_rte", "Did you mean 'repair_rate'"),
        ("MTRR", "Did you mean 'mtt"),
        ("MTBF", "Did you mean 'mttf'"),
        ("lable", "Did you mean 'label'"),
        ("MTTR (vendor)", "not a known unit"),
        ("probability (1/h)", "does not fit"),
        ("repair rate (h)", "does not fit"),
        ("MTTR (1/h)", "does not fit"),
    ],
)
def test_columns_that_are_refused(read, column, words):
    with pytest.raises(fg.FormatError, match=f"line 1: .*{words}"):
        read(f"name,after,rate,{column}\na,,0.1,0.5\n")


def test_a_column_in_percent(read):
    text = "name,after,probability (%)\na,,5%\nb,a,10 %\n"
    assert fg.unreliability(read(text)) == pytest.approx(1 - 0.95 * 0.9)
    assert fg.unreliability(read(text + "c,b,1\n")) == pytest.approx(1 - 0.95 * 0.9 * 0.99)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,after,rate,hours to repair\na,,0.1,8", "'hours to repair' is not read"),
        ("name,after,rate,qty\na,,0.1,8", "'qty' is not read"),
        ("name,after,rate,\na,,0.1,8", "Column D has numbers"),
        ("name,after,rate\na,,0.00", "rounded"),
        ("name,after,probability\na,,0%", "rounded"),
        ("name,after,rate,T1\na,,0.1,8760", "'T1' is not read"),
        ("name,after,rate,Anzahl\na,,0.1,2", "'Anzahl' is not read"),
        ("name,after,rate,voting\na,,0.1,1oo2", "'voting' is not read"),
        ("name,after,rate,notes\na,,100,given in FIT", "'notes' gives the unit 'FIT'"),
        ("name,after,mttf\na,,5 years\nb,a,8", "line 3.*no unit and counts in hours"),
        ("name,after,rate (1/year),test_interval\na,,0.1,1", "test_interval.*no unit"),
        ("name,after,mttf,mttr,unit\na,,500,2,days", "used for mttr, not mttf"),
        ("name,after,rate,unit\na,,500,kW", "'unit' is not read"),
        (",,years\nname,after,mttf\na,,10", "'years' gives the unit"),
        ("Failures per million hours\nname,after,rate\na,,10", "gives the unit"),
        ("name,rate,after,notes\na,0.1,,\nb,0.1,,\nc,0.1,a,b", "line 4.*names another row"),
        ("name;rate;after;\na;0.1;;\nb;0.1;;\nc;0.1;a;b", "line 4.*names another row"),
        ("from,to,rate,status\nok,worn,1,down\nworn,off,1,down", "'status' is not read"),
        ("from,to,rate,system\nok,off,1,up\noff,ok,1,down", "starts in 'ok'.*system is down"),
        (
            "from,to,rate,system\nboth wrok,off,1,down\noff,both work,1,up\nboth work,off,1,",
            "mean 'both work'",
        ),
        ("Mission time,24\nname,after,rate\na,,0.1", "above the header"),
        ("b,a,0.1\nname,after,rate\na,,0.1", "above the header"),
        ("name,rate,after,label\na,0.1,,\nb,0.1,,\nc,0.1,a,b", "names another row"),
        (
            "from,to,rate\nfull power,half power,1\nhalf power,off,1\nhalf power,full powre,1",
            "mean 'full power'",
        ),
    ],
)
def test_what_is_read_with_a_warning(read, text, words):
    with pytest.warns(fg.FtgraphWarning, match=words):
        read(text)


def test_a_block_that_is_commented_out_does_not_bypass_the_others(read):
    with pytest.raises(fg.FormatError, match=r"line 3: '# b' looks like a sum or a comment"):
        read("name,after,rate\na,,0.1\n# b,,0.1")


def test_a_column_of_parents_is_no_part_of_a_list(read):
    read("name,type,inputs,parent,rate\ntop,or,g,,\ng,or,a,top,\na,event,,g,0.1")


def test_a_misspelt_header(read):
    with pytest.raises(fg.FormatError, match=r"line 2: No row is a header.*'inputs' for 'imputs'"):
        read("Title\n" + CLEAN.replace("inputs", "imputs"))


@pytest.mark.parametrize(("start", "up"), [("repair", False), ("runing", True)])
def test_a_written_chain_is_not_doubted(tmp_path, start, up):
    chain = fg.MarkovChain()
    chain.add_state(start, up=up, initial=True)
    chain.add_state("running")
    chain.add_state("off", up=False)
    nx.add_path(chain, [start, "running", "off", "running" if up else start], rate=1.0)
    fg.write(chain, tmp_path / "m.csv")
    assert fg.read(tmp_path / "m.csv").nodes[start] == {"up": up, "initial": True}
