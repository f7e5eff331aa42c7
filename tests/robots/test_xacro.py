"""xacro files, packages, and paths from other machines."""

import json

import pytest
import trimesh
import yaml
from typer.testing import CliRunner

from skillmend import InputError, SkillmendWarning, load_robot
from skillmend.cli.app import build_app
from tests.robots.toys import box, joint, link, solid, written

XACRO = 'xmlns:xacro="http://www.ros.org/wiki/xacro"'


@pytest.fixture
def arm(tmp_path):
    """A file that takes a macro and a table from a package which is checked out as `renamed`."""
    package = tmp_path / "src" / "repository" / "renamed"
    boom = link("${name}", box(("${length}", 0.1, 0.1)))
    hinge = joint("swing", "base", "${name}", limits=(0, "${table.most}"))
    table = (
        "<xacro:property name='table' value='${xacro.load_yaml(\"limits.yaml\")}' lazy_eval='0'/>"
    )
    macro = f'<xacro:macro name="boom" params="name length">{boom}{hinge}</xacro:macro>'
    written(package / "boom.xacro", table, macro, attributes=XACRO)
    (package / "limits.yaml").write_text("most: !degrees 90")
    (package / "package.xml").write_text("<package><name>booms</name></package>")
    return written(
        tmp_path / "src" / "cell" / "urdf" / "cell.urdf.xacro",
        '<xacro:arg name="length" default="1"/>',
        '<xacro:include filename="$(find booms)/boom.xacro"/>',
        link("base"),
        '<xacro:boom name="arm" length="$(arg length)"/>',
        attributes=XACRO,
    )


def test_macros_arguments_packages_and_tables_are_expanded(arm):
    constructors = dict(yaml.SafeLoader.yaml_constructors)
    assert load_robot(arm).parts("arm")[0].shape.size[0] == 1
    robot = load_robot(arm, args={"length": 0.4})
    assert (robot.parts("arm")[0].shape.size[0], *robot.upper) == pytest.approx((0.4, 1.570796))
    assert yaml.SafeLoader.yaml_constructors == constructors


def test_a_package_may_be_missing_until_it_is_needed_and_need_not_have_its_name(tmp_path):
    written(tmp_path / "base.xacro", link("base", box((1, 1, 1))))
    path = written(
        tmp_path / "urdf" / "r.xacro",
        '<xacro:include filename="$(find renamed)/base.xacro"/>',
        '<xacro:include filename="$(find extras)/camera.xacro" optional="true"/>',
        "<gazebo><parameters>$(find simulation)/controllers.yaml</parameters></gazebo>",
        attributes=XACRO,
    )
    assert load_robot(path).link_names == ("base",)


@pytest.mark.parametrize(("offset", "unexpected"), [("0.1", 0), ("3", 1)])
def test_the_arguments_reach_the_robot_of_a_log(tmp_path, offset, unexpected):
    slide = joint("slide", "base", "hand", ("$(arg offset)", 0, 0), kind="prismatic")
    robot = written(tmp_path / "r.xacro", link("base"), link("hand"), slide, attributes=XACRO)
    (domain := tmp_path / "d.pddl").write_text(
        "(define (domain d) (:functions (dist ?a ?b))"
        " (:action wave :parameters (?a ?b) :precondition (<= (dist ?a ?b) 1)))"
    )
    attempt = {"action": "wave", "args": ["hand", "base"], "success": True}
    (log := tmp_path / "l.jsonl").write_text(
        json.dumps(attempt | {"before": {"joints": {"slide": 0}}})
    )
    words = ["check", domain, log, "--robot", robot, "--arg", f"offset={offset}", "--json"]
    result = CliRunner().invoke(build_app(["check", "robot"]), list(map(str, words)))
    assert json.loads(result.stdout)["unexpected"] == unexpected


def test_a_misspelled_argument_is_pointed_out(arm):
    with pytest.warns(SkillmendWarning, match="'lenght'; did you mean 'length'"):
        load_robot(arm, args={"lenght": 0.4})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            '<xacro:include filename="$(find absent)/a.xacro"/>',
            "holds 'absent' with --package-path",
        ),
        (link("$(arg side)"), "argument side.*--arg NAME=VALUE"),
        (link("${1 / 0}"), "division by zero"),
        ('<xacro:macro name="m"><xacro:m/></xacro:macro><xacro:m/>', "without end"),
        ('<xacro:include filename="entity.xacro"/>', "entity.xacro:1: XML entities"),
    ],
)
def test_faults_are_named(tmp_path, content, cause):
    (tmp_path / "entity.xacro").write_text('<!DOCTYPE r [<!ENTITY e "x">]><robot>&e;</robot>')
    with pytest.raises(InputError, match=cause):
        load_robot(written(tmp_path / "r.xacro", content, attributes=XACRO))


@pytest.mark.parametrize("home", ["/home/me/ws/src/bot", "file:///opt/share/bot", r"C:\cad\bot"])
def test_a_mesh_behind_another_machines_path_is_found_by_its_longest_ending(tmp_path, home):
    for folder, size in (("meshes/collision", 0.2), ("urdf", 0.5)):
        (tmp_path / folder).mkdir(parents=True)
        trimesh.creation.box((size, size, size)).export(tmp_path / folder / "base.stl")
    mesh = solid(f'<mesh filename="{home}/meshes/collision/base.stl"/>')
    with pytest.warns(SkillmendWarning, match="is not on this machine"):
        robot = load_robot(written(tmp_path / "urdf" / "r.urdf", link("base", mesh)))
    assert robot.parts("base")[0].corners.max() == pytest.approx(0.1)


def test_links_that_nothing_can_block_are_pointed_out(tmp_path):
    seen = link("boom", "<visual/>"), joint("swing", "base", "boom")
    with pytest.warns(SkillmendWarning, match="nothing can block this robot"):
        load_robot(written(tmp_path / "r.urdf", link("base"), *seen))
    with pytest.warns(SkillmendWarning, match="no <collision>: boom"):
        load_robot(written(tmp_path / "r.urdf", link("base", box((1, 1, 1))), *seen))
