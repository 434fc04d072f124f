import gzip

import pytest
from support import instance_of

from srp_gym import SRPError

CLEAN = "source,target,p\ns,Zürich,0.95\nZürich,g,0.999\ns,g,0.5\n"
EXPECTED = instance_of([("s", "Zürich", 0.95), ("Zürich", "g", 0.999), ("s", "g", 0.5)])
ROWS = CLEAN.split("\n", 1)[1]


@pytest.fixture
def load(load):
    return lambda content, source="s", goal="g", **options: load(content, source, goal, **options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        ROWS,
        gzip.compress(CLEAN.encode(), mtime=0),
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(
            CLEAN.replace("\n", end)
            for end in ("\r\n", "\r", "\r\r\n", "\n\n", " \n", ",,\n", "\n,,\n")
        ),
        *(
            text.replace(",", gap)
            for text in (CLEAN, ROWS)
            for gap in ("\t", " ", "   ", " , ", "|", "\t\t", " \t")
        ),
        *(text.replace(",", gap).replace(".", ",") for text in (CLEAN, ROWS) for gap in ";\t "),
        '"source","target","p"\n"s", "Zürich" ,"0,95"\n"Zürich","g","0,999"\n"s","g","0,5"',
        "sep=;\n" + CLEAN.replace(",", ";"),
        "# it's 5\" wide\nLinks from here to there\nExported,2024-01-31\n\n" + CLEAN + "# the end",
        "Links from here to there\n" + CLEAN.replace(",", " "),
        "Our links\n" + ROWS,
        CLEAN.replace("Zürich,g", "source,target,p\nZürich,g"),
        CLEAN.replace("Zürich", "'Zürich'"),
        *(
            header + "\n" + ROWS
            for header in ("FROM,To,Probability", "src,dst,Reliability", "city 1,city 2,p")
        ),
        'id,p,note,dst,src,km\n1,0.95,,Zürich,s,5\n2,0.999,"a, b\nc",g,Zürich,6\n3,0.5,x,g,s,7\n',
        ",source,target,p\n0,s,Zürich,0.95\n1,Zürich,g,0.999\n2,s,g,0.5\n",
        "s,Zürich,95%\nZürich,g,99.9 %\ns,g,5e-1\n",
        "from,to,Reliability (%)\ns,Zürich,95\nZürich,g,99.9\ns,g,50\n",
        "s Zürich {'p': 0.95}\nZürich g {'p': 0.999}\ns g {'p': 0.5}\n",
        "s Zürich .95 # new\nZürich g .999\ns g .5\n",
    ],
)
def test_a_list_as_people_save_it_is_the_clean_one(load, content):
    assert load(content) == EXPECTED


def test_a_code_page_is_guessed_aloud_or_set(load):
    with pytest.warns(UserWarning, match="Windows-1252.*--encoding"):
        assert load(CLEAN.encode("cp1252")) == EXPECTED
    assert "Łódź" in load("s,Łódź,1\nŁódź,g,1".encode("cp1250"), encoding="cp1250").topology.nodes


@pytest.mark.filterwarnings("error")
def test_names_are_text(load):
    instance = load('1,01,0.5\n01,NA,0.5\nNA,n#1,0.5\nn#1,"Delft, TU",0.5\n', 1, "Delft, TU")
    assert instance.topology.nodes == ("1", "01", "NA", "n#1", "Delft, TU")
    assert load("source,target,0.5\ntarget,g,0.5\n", "source").optimal_reliability == 0.25
    with pytest.warns(UserWarning, match="line 1 was read as a link"):
        assert load("u,v\nv,g\n", "u", links="uniform").topology.num_edges == 2


def test_a_commented_header_counts_and_a_commented_link_is_announced(load):
    assert load("# src dst loss\ns g 0.25\n").optimal_reliability == 0.75
    with pytest.warns(UserWarning, match="line 2 was skipped as a comment"):
        assert load("s,g,0.5\n#1,g,0.9\n").topology.num_edges == 1


def test_a_list_is_directed_unless_told_otherwise(load):
    assert load(CLEAN, "g", "s", undirected=True).optimal_reliability == 0.95 * 0.999
    with pytest.raises(SRPError, match="unreachable"):
        load(CLEAN, "g", "s")


@pytest.mark.parametrize(
    ("content", "reason", "options", "reliability"),
    [
        ("a,g,1\ns,g,95\n", "line 2.*--links percent", {"links": "percent"}, 0.95),
        ("from,to,loss\ns,g,5\n", "line 2.*--links loss-percent", {"links": "loss-percent"}, 0.95),
        ("\nfrom,to,weight\ns,g,0.2\n", "line 2.*'weight'.*--links", {"links": "loss"}, 0.8),
        ("from,to,delay\ns,g,2\n", "line 1.*'delay'.*--links", {"links": "etx"}, 0.5),
        ("from,to,capacity\ns,g,9\n", "line 1.*--links", {"amount": 5}, 0.5),
        ("from,to,p\ns,g,0.1\ns,g,\n", "line 3.*--missing", {"missing": 0.3}, 0.3),
        ("s,g,0.1\ns,g\n", "line 2.*--missing", {"missing": 0}, 0.1),
        ("s,g,0.1,0.2\n", "line 1.*--column", {"column": 4}, 0.2),
        ("from,to,p,reliability\ns,g,0.1,0.2\n", "line 1.*--column", {"column": "P"}, 0.1),
    ],
)
def test_an_ambiguity_names_its_line_and_the_option_that_settles_it(
    load, content, reason, options, reliability
):
    with pytest.raises(SRPError, match=reason):
        load(content)
    assert load(content, **options).optimal_reliability == reliability


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("", "no links"),
        ("source,target,p\n", "no links"),
        ("s,g,nan\n", "line 1"),
        ("s,g,0.5\ns,g,-0.5\n", "line 2"),
        ("s,g,0.5\ns,g,0_5\n", "line 2"),
        ("s,g,150%\n", "line 1"),
        ("s,g,O.5\ns,g,0.5\n", "line 1"),
        ("source,target,p\ns,g,0,5\n", "line 2 has too many cells"),
        ("source,target,p\ns,,0.5\n", "line 2.*missing"),
        ('source,target,p,note\ns,g,0.5,"open\ns,g,0.9,x\n', "line 2.*quote"),
        ('source,target,km\ns,g,"1,234"\n', "line 2.*unclear"),
        ("source;target;km\ns;g;1.234\ns;g;5,5\n", "line 2.*unclear"),
        ("s,g,0.9\nsource,target,p\ns,g,0.5\n", "line 2"),
        ("target,p\ns,0.9\ng,0.5\n", "line 1.*column of nodes is missing"),
        ("s -> g 0.9\n", "line 1.*which columns"),
        ("1,s,g,0.9\n", "line 1.*which columns"),
        ("from;to;km\ns;g;12.500\n", "line 2.*unclear"),
        ("from,to,etx\ns,g,0\n", "line 2.*ETX"),
        ("s,g," + "1" * 50_000 + "x", "line 1"),
        (b"PK\x03\x04abc", "workbook"),
        (b"\x00\x01\x02\x00\x00\x00", "not a text file"),
    ],
)
def test_a_bad_list_is_refused(load, content, reason):
    with pytest.raises(SRPError, match=reason):
        load(content)


@pytest.mark.parametrize("header", ["#source,target,loss,note", "# site_a,site_b,loss"])
def test_a_commented_header_need_not_fit_exactly(load, header):
    assert load(header + "\ns,g,0.25,\n").optimal_reliability == 0.75


def test_a_comment_that_may_be_a_header_is_announced(load):
    with pytest.warns(UserWarning, match="line 1.*'loss'.*--links"):
        load("# columns: src dst loss\ns g 0.25\n")


@pytest.mark.parametrize(
    "text", ["s,b\nb,g\nu,v\ng,d", "from,to,type\ns,b,x\nb,g,x\nstart,end,x\ng,d,x"]
)
def test_no_link_is_taken_for_a_title_or_a_header(load, text):
    assert load(text, links="uniform").topology.num_edges == 4
