"""Keeps the manual and the manifests true. Run as a script, it rewrites the reference."""

import ast
import importlib.util
import re
import sys
from dataclasses import asdict
from xml.etree import ElementTree

import pytest
import shapely
import yaml
from helpers import ROOT

import wcl_ros
from benchmarks.floors import write_scenario
from wcl_ros import limits
from wcl_ros.cli.main import build_parser
from wcl_ros.laws import LAWS
from wcl_ros.ros.options import CoordinatorOptions, SimulatorOptions, Wiring
from wcl_ros.sensing.faults import Fault
from wcl_ros.settings import Settings
from wcl_ros.sim.faults import FaultSettings
from wcl_ros.sim.imperfections import Imperfections
from wcl_ros.sim.scenario import KEYS, SETTING_KEYS

REFERENCE = ROOT / 'docs/reference.md'
PAGES = [ROOT / 'README.md', *sorted((ROOT / 'docs').glob('*.md'))]
PACKAGE = ROOT / 'wcl_ros'
LAYERS = ['files', 'topology', 'world', 'coverage', 'holes', 'routes', 'resting', 'laws']
LAYERS += ['planning', 'sensing', 'driving', 'navigating', 'charging', 'controller', 'sim']
LAYERS += ['reports', 'view', 'api', 'ros', 'cli']


def tabulate(group, inherited=()):
    rows = ['| Name | Default | Values | Meaning |', '|---|---|---|---|']
    for name, spec in group.specs().items():
        default = yaml.safe_dump([spec.default], default_flow_style=True, width=200).strip()[1:-1]
        values = ', '.join(f'`{choice}`' for choice in spec.choices)
        if spec.bounds:
            values = f'{spec.bounds[0]:.10g} to {spec.bounds[1]:.10g} {spec.unit}'.strip()
        marks = ' (L)' * spec.live + ' (R)' * spec.per_robot
        if name not in inherited:
            rows.append(f'| `{name}`{marks} | `{default}` | {values} | {spec.text} |')
    return '\n'.join(rows)


def fill_tables(text):
    tables = {
        'settings': tabulate(Settings),
        'wiring': tabulate(Wiring),
        'coordinator': tabulate(CoordinatorOptions, Wiring.specs()),
        'simulator': tabulate(SimulatorOptions, Wiring.specs()),
        'imperfections': tabulate(Imperfections),
        'faults': tabulate(FaultSettings),
    }
    for name, table in tables.items():
        before, rest = text.split(f'<!-- {name} -->\n')
        text = f'{before}<!-- {name} -->\n{table}\n<!-- end -->' + rest.split('<!-- end -->', 1)[1]
    return text


def test_the_reference_has_every_setting_key_option_and_limit():
    text = REFERENCE.read_text()
    assert text == fill_tables(text)
    commands = build_parser()._subparsers._group_actions[0].choices.values()
    options = {o for c in commands for a in c._actions for o in a.option_strings} - {'-h', '--help'}
    for word in [*set(KEYS) - set(SETTING_KEYS), *options]:
        assert f'`{word}' in text
    for limit in (limits.MAP_CELLS, limits.ROBOTS, limits.POINTS, limits.YAML_NODES):
        assert f'{limit:,}' in text


@pytest.mark.parametrize('fleet_topics', [False, True])
def test_the_reference_has_every_topic_and_service(rig, fleet_topics):
    rows = re.findall(r'^\| `(\S+)` \| `(\w+)/(\w+)` \|', REFERENCE.read_text(), re.MULTILINE)
    documented = {(name.replace('{robot}', 'robot_0'), f'{a}/{b}') for name, a, b in rows}
    elsewhere = (
        ['robot_0/pose', 'robot_0/cmd_vel'] if fleet_topics else ['fleet/poses', 'fleet/cmd_vel']
    )
    elsewhere += ['robot_0/tf', 'robot_0/tf_static', 'robot_0/request_nomotion_update']
    elsewhere += [] if importlib.util.find_spec('tf2_msgs') else ['/tf']
    sensors = {'lidar_range': 5, 'battery_life': 9000}
    robots = {'count': 2, 'overrides': {'robot_1': {'command': 'goal'}}}
    scenario = write_scenario(
        rig.folder / 's.yaml', shapely.box(0, 0, 50, 9), robots=robots, simulator=sensors
    )
    rig.start(
        'wcl_simulator', scenario=str(scenario), publish_clock=True, fleet_topics=fleet_topics
    )
    rig.coordinator(
        robots=['robot_0', 'robot_1'], overrides=robots['overrides'], fleet_topics=fleet_topics,
        scan_topic='{robot}/scan', base_frame='{robot}/base_link',
        battery_topic='{robot}/battery_state',
    )  # fmt: skip
    rig.wait_state('moving')
    found = set()
    for node in ('wcl_coordinator', 'wcl_simulator'):
        for kind in ('publisher', 'subscriber', 'service'):
            for name, (type_, *_) in getattr(rig.node, f'get_{kind}_names_and_types_by_node')(
                node, '/'
            ):
                name = re.sub(r'\w+/_action', 'ACTION/_action', name)
                if not type_.startswith(('rcl_interfaces', 'type_description', 'nav2_msgs')):
                    found.add(
                        (
                            name.replace(f'/{node}/', '~/').replace('_1', '_0'),
                            re.sub('/(msg|srv)', '', type_),
                        )
                    )
    assert {(name.lstrip('/'), type_) for name, type_ in found} == {
        (name.lstrip('/'), type_) for name, type_ in documented if name not in elsewhere
    }


def test_the_commented_parameters_are_the_defaults():
    file = yaml.safe_load((ROOT / 'config/coordinator.yaml').read_text())
    values = file['wcl_coordinator']['ros__parameters'] | {'robots': ()}
    assert values.items() <= (asdict(Settings()) | asdict(CoordinatorOptions())).items()


def test_the_api_page_runs_and_names_the_whole_api():
    text = (ROOT / 'docs/api.md').read_text()
    exec('\n'.join(re.findall(r'```python\n(.*?)```', text, re.DOTALL)), {})
    methods = [name for name in vars(wcl_ros.WeightedComplex) if not name.startswith('_')]
    assert [name for name in [*wcl_ros.__all__, *methods] if f'`{name}' not in text] == []


@pytest.mark.parametrize('page', PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r'\]\(([^)#:]+)[)#]', page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def list_anchors(page):
    headings = re.findall(r'^#+ (.*)', page.read_text(), re.MULTILINE)
    return [re.sub(r'[^\w -]', '', heading).lower().replace(' ', '-') for heading in headings]


@pytest.mark.parametrize('page', PAGES, ids=lambda page: page.name)
def test_links_lead_to_headings_that_exist(page):
    for file, anchor in re.findall(r'\]\(([^)#:]*)#([^)]+)\)', page.read_text()):
        target = page.parent / file if file else page
        assert anchor in list_anchors(target)


def list_symptoms():
    """Return the phrases that the manual quotes in its columns headed "You see"."""
    text = '\n'.join(page.read_text() for page in PAGES)
    tables = re.findall(r'^\| You see \|.*\n((?:\|.*\n)+)', text, re.MULTILINE)
    cells = [row.split('|')[1] for table in tables for row in table.splitlines()]
    return [phrase for cell in cells for phrase in re.findall(r'`(.+?)`', cell)]


def test_every_symptom_is_in_the_words_of_the_code():
    trees = [ast.parse(path.read_text()) for path in PACKAGE.rglob('*.py')]
    constants = [n.value for t in trees for n in ast.walk(t) if isinstance(n, ast.Constant)]
    words = '\n'.join(value for value in constants if isinstance(value, str))
    assert [symptom for symptom in list_symptoms() if symptom not in words] == []


def test_every_fault_of_a_robot_is_among_the_symptoms():
    sentences = [symptom for symptom in list_symptoms() if len(symptom.split()) > 2]
    reported = set(Fault) - {Fault.NONE, Fault.RETIRED}
    missing = [fault for fault in reported if not any(part in fault.text for part in sentences)]
    assert missing == []


def list_imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield from (
                [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]
            )


def test_layers_import_only_downwards_and_only_what_is_declared():
    manifest = ElementTree.parse(ROOT / 'package.xml')
    declared = {entry.text for entry in manifest.findall('exec_depend')}
    assert manifest.findtext('version') == wcl_ros.__version__
    for rank, layer in enumerate(LAYERS):
        for path in [*PACKAGE.glob(f'{layer}/**/*.py'), *PACKAGE.glob(f'{layer}.py')]:
            for top, *rest in (name.split('.') for name in list_imports(path)):
                if top == 'wcl_ros':
                    assert not set(rest[:1]) & set(LAYERS[rank + 1 :]), path
                elif top not in sys.stdlib_module_names:
                    assert f'python3-{top.lower()}' in declared or (
                        layer == 'ros' and top in declared
                    ), path


def test_no_code_outside_the_laws_knows_a_law_by_its_name():
    assert tuple(LAWS) == Settings.specs()['law'].choices
    for path in PACKAGE.rglob('*.py'):
        tests = [n for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.Compare)]
        compared = {n.value for t in tests for n in ast.walk(t) if isinstance(n, ast.Constant)}
        assert not compared & LAWS.keys(), path


def test_the_law_in_the_tour_runs():
    (code,) = re.findall(r'```python\n(.*?)```', (ROOT / 'docs/code.md').read_text(), re.DOTALL)
    exec(code, {'__name__': __name__})


if __name__ == '__main__':
    REFERENCE.write_text(fill_tables(REFERENCE.read_text()))
