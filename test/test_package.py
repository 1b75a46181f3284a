"""The import rules, the public API, and the docs against the product."""

import ast
import re
import runpy
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from support import ROOT

import vnhc_controller

PACKAGE = ROOT / "vnhc_controller"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# From the bottom up. A part imports only from the rows before its own.
LAYERS = [
    ["errors"],
    ["options", "textfile", "thresholds", "vectors"],
    ["modelfile"],
    ["symbolic", "urdf"],
    ["symbolic.steps", "codegen"],
    ["compiled"],
    ["sensing", "base"],
    ["control"],
    ["export"],
    ["drive"],
    ["drive.paths.shape"],
    ["drive.paths"],
    ["drive.paths.files"],
    ["drive.localization"],
    ["sim"],
    ["analysis", "notebook"],
    ["analysis.remainder"],
    ["recordings"],
    ["identification.fitting"],
    ["identification"],
    ["ros.runtime"],
    ["ros.messages"],
    ["ros.controller.guidance"],
    ["ros.controller", "ros.plant", "ros.monitor", "ros.watchdog", "ros.bringup"],
    ["ros.rqt"],
    ["ros.entry", "ros.launching"],
    ["cli.io"],
    ["cli"],
    ["cli.robot"],
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}


def part_of(module):
    """The entry of LAYERS that a module's dotted name falls under, or ""."""
    return max((part for part in LEVEL if f"{module}.".startswith(f"{part}.")), key=len, default="")


def module_name(file):
    return ".".join(file.relative_to(PACKAGE).with_suffix("").parts)


def files(part):
    return [file for file in PACKAGE.rglob("*.py") if part_of(module_name(file)) == part]


def imports(part):
    for file in files(part):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ([*node.module.split("."), alias.name] for alias in node.names)


def is_ros(name):
    return bool(
        re.fullmatch(
            r"bond|r?qt_gui\w*|rcl\w+|launch\w*|tf2_ros|ament_\w+|\w+_(msgs|srvs|interfaces)", name
        )
    )


def test_every_file_has_a_rule():
    assert sorted(map(module_name, files(""))) == ["__init__", "__main__", "ros.__init__"]
    assert [part for part in LEVEL if not files(part)] == []


@pytest.mark.parametrize("part", LEVEL)
def test_imports_go_one_way_and_few_folders_know_sympy_or_ros(part):
    names = list(imports(part))
    inner = {part_of(".".join(name[1:])) for name in names if name[0] == "vnhc_controller"}
    assert [other for other in inner - {part, ""} if LEVEL[other] >= LEVEL[part]] == []
    symbolic = part.startswith(("symbolic", "codegen", "export"))
    assert any(name[0] == "sympy" for name in names) == symbolic
    assert part.startswith("ros.") or not any(is_ros(name[0]) for name in names)


@pytest.mark.parametrize("part", ["compiled", "sensing", "analysis"])
def test_the_code_for_any_model_knows_no_wheels(part):
    for file in files(part):
        nodes = ast.walk(ast.parse(file.read_text("utf-8")))
        names = [getattr(node, key, "") for node in nodes for key in ("id", "attr", "name", "arg")]
        assert [name for name in names if "wheel" in str(name).lower()] == [], file


def test_every_import_has_a_rosdep_key_or_is_optional():
    manifest = ElementTree.parse(ROOT / "package.xml").getroot()
    keys = {entry.text for entry in manifest.findall("exec_depend")}
    outside = {name[0] for part in LEVEL for name in imports(part)}
    outside -= {*sys.stdlib_module_names, "vnhc_controller"}
    outside -= {"mujoco", "rosbags", "lz4", "zstandard", "backports", "compression"}  # Extras.
    outside.remove("controller_manager_msgs")  # It comes with ros2_control, if that is used.
    outside -= {"qt_gui", "rqt_gui_py"}  # They come with rqt, which alone loads the plugin.
    outside = {name.lower() for name in outside}
    assert {name for name in outside if not keys & {name, f"{name}_py", f"python3-{name}"}} == set()
    assert manifest.findtext("version") == vnhc_controller.__version__
    assert f'version="{vnhc_controller.__version__}"' in (ROOT / "setup.py").read_text()


def test_the_public_api_is_documented_and_needs_neither_ros_nor_sympy():
    page = (ROOT / "docs" / "python-api.md").read_text("utf-8")
    assert [name for name in vnhc_controller.__all__ if f"`{name}" not in page] == []
    code = "import sys; from vnhc_controller import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "vnhc_controller.sim.loop" in loaded
    assert not {"rclpy", "sympy", "matplotlib", "mujoco"} & set(loaded)


def test_the_examples_of_the_api_page_run(tmp_path):
    page = (ROOT / "docs" / "python-api.md").read_text("utf-8")
    (tmp_path / "example.py").write_text(
        "".join(re.findall(r"```python\n(.*?)```", page, re.S)), "utf-8"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path)
        names = runpy.run_path("example.py", run_name="__main__")
    assert names["summary"].decay_rate == pytest.approx([2.0], rel=1e-3)
    assert names["command"].effort == pytest.approx([-15.9])
    assert abs(names["lap"].cross_track[-1]) < 1e-3
    assert abs(names["solution"].y[0]).max() > 0.09 > 1e-3 > abs(names["solution"].y[0, -1])
    nudged = names["pendulum"].law([1e-6, 0, 0, 0], 5.0)[0]
    assert float(names["stiffness"]) == pytest.approx(nudged / 1e-6)
    assert [run.model.parameters["m"] for run in names["runs"]] == [1.0, 2.0, 4.0]


def test_the_parameters_page_is_what_the_schema_gives():
    script = runpy.run_path(str(ROOT / "docs" / "make_parameters.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "run `make figures`"


def anchors(page):
    """The anchor that GitHub gives each heading."""
    text = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)
    headings = re.findall(r"^#+ (.*)", text, re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def leads_somewhere(file, anchor):
    return file.exists() and (not anchor or anchor in anchors(file))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_the_docs_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    targets = [(page.parent / (file or page.name), anchor) for file, anchor in links]
    assert [target for target in targets if not leads_somewhere(*target)] == []
    assert page.name in (ROOT / "README.md").read_text("utf-8") or page.name == "README.md"


@pytest.mark.parametrize("folder", ["vnhc_controller", "launch", "config", "benchmarks", "test"])
def test_the_pages_that_the_code_names_exist(folder):
    for file in (*(ROOT / folder).rglob("*.py"), *(ROOT / folder).rglob("*.yaml")):
        for name, anchor in re.findall(r"(docs/[\w-]+\.md)#?([\w-]*)", file.read_text("utf-8")):
            assert leads_somewhere(ROOT / name, anchor), (file, name, anchor)


def test_the_layout_table_has_every_part_from_the_top_down():
    page = (ROOT / "docs" / "development.md").read_text("utf-8")
    table = page.split("## Layout")[1].split("\n#")[0]
    names = re.findall(r"`([\w/]+?)(?:/|\.py)`", " ".join(re.findall(r"^\|[^|]*", table, re.M)))
    parts = [name.replace("/", ".") for name in names if name != "models"]
    assert sorted(parts) == sorted(LEVEL)
    assert parts == sorted(parts, key=LEVEL.get, reverse=True)
