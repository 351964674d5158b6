#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The topology files that people and programs write.  Most of them describe this network:

    Paris eth1 ---- 10 ---- eth2 London
     eth2                         eth3
       \\--- 1000 ---\\    /--- 10 ---/
                   eth3  eth1
                     Zürich
"""

import functools

from lib import cases, contains, eq, main
from seg6plan_lib import SQUARE, Planner, gml

LINKS = [("Paris", "eth1", "London", "eth2", 10), ("Paris", "eth2", "Zürich", "eth3", 1000),
         ("Zürich", "eth1", "London", "eth3", 10)]
IDS = {"Zürich": 0, "London": 1, "Paris": 2}


def each_link(template):
    return "".join(template.format(a=a, p=p, b=b, q=q, m=m, i=IDS[a], j=IDS[b])
                   for a, p, b, q, m in LINKS)


def each_node(template, names=IDS):
    return "".join(template.format(name=name, i=IDS[name]) for name in names)


PLAIN = each_link("{a} {b} {m}\n")
CSV = "source,target,metric\n" + each_link("{a},{b},{m}\n")
WITH_PORTS = "source,source port,target,target port,cost\n" + each_link("{a},{p},{b},{q},{m}\n")

NETBOX = ("ID,Label,Device A,Termination A,Device B,Termination B,Status,Comments,Cost\n"
          + each_link('7,Cable #7 in 19" rack,{a},{p},{b},{q},Connected,"2 ""lines""\n# ",{m}\n')
          + "8,,Paris,eth8,London,eth8,Planned,,1\n9,,Paris,eth9,,Circuit 12,Connected,,\n")
CLAB = """name: core
topology:
  nodes:
    Paris: {kind: linux}
    London:
    Zürich: {binds: [a:b]}
    grafana: {}
    lan: {kind: bridge}
  links:
    - endpoints: [Paris:eth1, "London:eth2"]
      vars: &near {metric: 10}
    - type: veth
      endpoints: [{node: Paris, interface: eth2}, {node: Zürich, interface: eth3}]
      labels: {cost: "1000"}
    - {endpoints: [Zürich:eth1, London:eth3], vars: {<<: *near, colour: red}}
    - endpoints: [Paris:eth7, host:paris7]
    - endpoints: [Paris:eth8, lan:p8]
    - {type: macvlan, endpoint: {node: London, interface: eth9}, host-interface: eno1}
"""
DOT = ('/* The core. */\ngraph "core 1" {\nnode [label="\\N", shape=box]\n'
       + each_link('subgraph {{ "{a}":"{p}" -- "{b}":{q}:ne [cost={m}, weight=0.5] }}\n') + "}\n")
GML = ('Creator "x"\ngraph [ directed 0\n'
       + each_node('node [ id {i} label "{name}" at [ x 1.5 ] ]\n')
       + each_link('edge [ source {i} target {j} source_port "{p}" target_port "{q}" weight {m} '
                   "load +INF ]\n") + "]\n").replace("ü", "&#252;")
GRAPHML = ('<?xml version="1.0"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
           '<key id="w" for="edge" attr.name="weight" attr.type="double"><default>10.0</default>'
           '</key><key id="u" for="node" attr.name="up" attr.type="int"/><graph>'
           + each_node('<node id="{name}"><data key="u">no number</data></node>')
           + each_link('<edge source="{a}" target="{b}" sourceport="{p}" targetport="{q}">'
                       '<data key="w">{m}</data></edge>').replace('<data key="w">10</data>', "")
           + "</graph></graphml>")
GEXF = ('<gexf xmlns="http://gexf.net/1.3"><graph><attributes class="edge">'
        '<attribute id="0" title="Port A"/><attribute id="1" title="Port B"/></attributes><nodes>'
        + each_node('<node id="{i}" label="{name}"/>') + "</nodes><edges>"
        + each_link('<edge source="{i}" target="{j}" weight="{m}.0"><attvalues><attvalue for="0" '
                    'value="{p}"/><attvalue for="1" value="{q}"/></attvalues></edge>')
        + "</edges></graph></gexf>")
YED_NODE = ('<node id="n{i}"><data key="g"><y:ShapeNode><y:NodeLabel>{name}<y:LabelModel/>\n'
            "</y:NodeLabel></y:ShapeNode></data></node>")
YED = ('<graphml xmlns:y="http://www.yworks.com/xml/graphml"><key id="g" for="node"/><graph>'
       + each_node(YED_NODE, ["Paris"]) + '<node id="site" yfiles.foldertype="group">'
       '<data key="g"><y:NodeLabel>Abroad</y:NodeLabel></data><graph>'
       + each_node(YED_NODE, ["London", "Zürich"]) + "</graph></node>"
       + each_link('<edge source="n{i}" target="n{j}" sourceport="p0"><data key="e">'
                   "<y:EdgeLabel>{m}</y:EdgeLabel></data></edge>") + "</graph></graphml>")


@functools.cache
def result_of(text, options=""):
    planner = Planner()
    plan = planner.plan(text, f"--unicast frr {options}")
    return plan, planner.files("*.batch"), planner.files("*.conf")


def test_the_network_is_read_as_drawn():
    planner = Planner()
    eq(planner.plan(WITH_PORTS, "--unicast frr")["links"],
       [["London", "eth2", "Paris", "eth1"], ["London", "eth3", "Zürich", "eth1"],
        ["Paris", "eth2", "Zürich", "eth3"]])
    eq(planner.costs("Paris"), {"eth1": 10, "eth2": 1000})
    eq(planner.messages, "")


@cases(netbox=NETBOX, clab=CLAB, dot=DOT, gml=GML, graphml=GRAPHML, gexf=GEXF,
       windows_gml="\ufeff" + GML.replace("\n", "\r\n"),
       tabs="\tsource\tnote\tport a\ttarget\tport b\tcost\n"
       + each_link("0\t{a}\t\t{p}\t{b}\t{q}\t{m}\n"),
       from_both_ends=WITH_PORTS + each_link("{b},{q},{a},{p},{m}\n"))
def test_with_ports(text):
    eq(result_of(text), result_of(WITH_PORTS))


@cases(header=CSV, crlf="\ufeff" + CSV.replace("\n", "\r\n"), cr=CSV.replace("\n", "\r"),
       comments="# see graph [ 1 ], <graphml\n\n" + PLAIN.replace("\n", "\t# it's up, \"mostly\n"),
       title="sep=;\nLinks;;\n;;\nkm;To ;From ;Cost\n" + each_link("1,5;{b};{a};{m};\n") + ";;",
       aligned="from\t\tto\tmetric\n" + each_link("\t{a}\t\t{b}\t{m}\n"),
       arrows=each_link("{a} -- {b} {m}\n"), quotes=each_link('"{a}"| "{b}"|"{m}.0"\n'),
       unicode=CSV.replace("ü", "u\u0308", 1).replace("Paris", "Ｐａｒｉｓ\u00a0", 1),
       joined=CSV.replace("Zürich,London", "target,source,metric\nLondon,Zürich") + "Paris,Paris,1",
       gephi_table="Source,Target,Type,Id,Label,Weight\n" + each_link("{a},{b},Mixed,1,,{m}.0\n"),
       gephi_gml="graph\n[\n" + each_node('node [ id {i} label "{name}" ]\n').replace("ü", "&uuml;")
       + 'node [ id 9 label "A box" isGroup 1 ]\n'
       + each_link("edge [ source {i} target {j} value {m}.0 ]\n") + "]",
       numbered_dot="digraph {" + each_node('{i} [label="{name}"];')
       + each_link("{i}:s -> {j} [weight={m}];") + "}",
       networkx=each_link("{a} {b} {{'at': (1, 2), 'weight': {m}, 'up': True}}\n"))
def test_without_ports(text):
    eq(result_of(text), result_of(PLAIN))


def test_metric_option():
    eq(result_of(YED, "--metric label"), result_of(PLAIN))
    eq(result_of(CSV.replace("metric", "Delay (ms)"), "--metric delay_ms"), result_of(PLAIN))
    eq(result_of(CSV.replace("1000", "far"), "--metric none"), result_of(each_link("{a} {b}\n")))
    Planner().refuses(CSV, "--metric km", "no link has 'km'")


@cases(fractions=("0.07 2.5", [7, 250]), distances=("343.56789 1054.21", [3436, 10542]),
       too_high=("2 160000", [1, 16000]))
def test_metrics_become_costs(case):
    planner = Planner()
    planner.plan("a b {}\na c {}\n".format(*case[0].split()), "--unicast frr")
    eq(list(planner.costs("a").values()), case[1])
    contains(planner.messages, "warning: metrics are multiplied by")


def test_quotes_and_words_of_other_formats():
    text = 'from,note,to\n"the ""hub""",see graph [1],"New York, NY"\n'
    eq(list(Planner().plan(text)["routers"]), ["New_York_NY", "the_hub"])


@cases(missing_metric=(CSV.replace("1000", ""), "line 3: warning: the link from 'Paris' to 'Z"),
       title=("Core\n" + CSV, "line 2: warning: this is the header"),
       repeat=(SQUARE + "a b\n", "line 5: warning: a and b are linked more than once"),
       reverse=(SQUARE + "b a\n", "line 5: warning: the link from 'b' to 'a' is also listed"),
       cable=(NETBOX, "line 8: warning: this cable is left out"),
       lab=(CLAB, "line 7: warning: 'grafana' is left out"))
def test_warning(case):
    planner = Planner()
    planner.plan(case[0])
    contains(planner.messages, case[1])


@cases(one_name=("a b\r\n\r\nc\r\n", "line 3: a link needs two names"),
       empty_cell=("from,to\n,b\n", "line 2: a link needs two names, and the first is missing"),
       half_header=("target,cost\na,1\n", "line 1: a header needs both a source and a target"),
       spaces=("a b\nNew York b\n", "line 2: too many columns"),
       quote=('a b\n"b c\n', "line 2: a quote is not closed"),
       utf16=(SQUARE.encode("utf-16"), "line 1: a NUL byte"),
       latin1=(CSV.encode("latin-1"), "line 3: 'Z_rich' is not UTF-8"),
       case=("a b\nB c\n", "line 2: 'B' is 'b' on line 1"),
       separators=("a,b\nb\tc\n", "line 2: a link needs two names"),
       names_like_titles=("node1 node2\nnode2 node3\n", "line 2: 'node2' is a router here"),
       empty=("# nothing\n", "no links"),
       zero=("a b 1\nb c 0\n", "line 2: the link from 'b' to 'c' has the metric '0'"),
       thousands=("a;b;1.000\n", "line 1: the metric '1.000' is ambiguous"),
       error_cell=("from\tto\tcost\na\tb\t#N/A\n", "has the metric '#N/A'"),
       port_twice=(WITH_PORTS.replace("Paris,eth2", "Paris,eth1"),
                   "line 3: Paris has two links on 'eth1', to London and to Zürich"),
       islands=("My network\n" + SQUARE + "x y\n",
                "3 islands:\n  'My' (line 1), 'network'\n  'a' (line 2), 'b', 'c', 'd'\n  'x' "),
       routers=(gml(dict.fromkeys(range(4097), "r"), []), "more than 4096 routers"),
       gml=("graph [\nnode [ id 1 ]\n] ]\n", "line 3"),
       dot=("graph {\na -- b\nb -> c\n}", "syntax error in line 3"),
       xml=("<graphml>\n<graph>\n</graphml>\n\n", "line 3: Opening and ending tag mismatch"),
       group=(YED.replace('target="n1"', 'target="site"'), "'site', is a group"),
       yaml=("topology:\n  nodes: [\n}", "line 3: did not find"),
       endpoint=(CLAB.replace("London:eth2", "Londres:eth2"), "line 10: 'Londres' is not one of"))
def test_bad_file(case):
    planner = Planner()
    planner.refuses(case[0], "", case[1])
    eq(planner.files(), {})


def test_name_and_option_choose_the_format():
    text = "graph [\nb [\n"
    eq(len(Planner("net.TSV").plan(text)["links"]), 2)
    eq(len(Planner("net.gml").plan(text, "--format edges")["links"]), 2)
    Planner().refuses(text, "--format pajek", "--format is edges, clab")


main(module=False)
