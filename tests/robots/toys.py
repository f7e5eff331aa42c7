"""Small robots, written out as URDF."""

import numpy as np


def numbers(values):
    return " ".join(map(str, np.ravel(values)))


def box(size, at=(0, 0, 0)):
    return solid(f'<box size="{numbers(size)}"/>', at)


def solid(shape, at=(0, 0, 0)):
    return f'<collision><origin xyz="{numbers(at)}"/><geometry>{shape}</geometry></collision>'


def link(name, *solids):
    return f'<link name="{name}">{"".join(solids)}</link>'


def joint(name, parent, child, at=(0, 0, 0), limits=(-3, 3), axis=(0, 0, 1), **more):
    """A joint. `more` may give its `kind`, its `velocity`, and further `tags`."""
    return (
        f'<joint name="{name}" type="{more.get("kind", "revolute")}"><parent link="{parent}"/>'
        f'<child link="{child}"/><origin xyz="{numbers(at)}"/><axis xyz="{numbers(axis)}"/>'
        f'<limit lower="{limits[0]}" upper="{limits[1]}" velocity="{more.get("velocity", 1)}"/>'
        f"{more.get('tags', '')}</joint>"
    )


def written(path, *elements, attributes=""):
    """A file with some elements inside <robot>."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f'<robot name="toy" {attributes}>{"".join(elements)}</robot>')
    return path


def gantry(*hand):
    """Three slides and a turn that carry a link `palm`, whose z axis is 0.3 m up at rest."""
    chain = ("floor", "bridge", "trolley", "mast", "palm")
    slides = [
        joint(name, *chain[i : i + 2], (0, 0, 0.3 * (i == 0)), (-0.5, 0.5), axis, kind="prismatic")
        for i, (name, axis) in enumerate(zip("xyz", np.eye(3), strict=True))
    ]
    return (*map(link, chain[:-1]), *slides, joint("turn", "mast", "palm", limits=(-4, 4)), *hand)


def linkage_hand():
    """Pads 20 mm long that hang from cranks of 50 mm, 100 mm apart, beside two idle struts."""
    parts = [link("palm", box((0.04, 0.12, 0.03)))]
    for side, sign in (("a", 1), ("b", -1)):
        follows = '<mimic joint="drive"/>'
        inward, outward, swing = (-sign, 0, 0), (sign, 0, 0), (0, 0.9)
        crank, strut, pad = (f"{side}_{name}" for name in ("crank", "strut", "pad"))
        first = ("drive", "") if side == "a" else (crank, follows)
        parts += [
            link(crank, box((0.01, 0.006, 0.05), (0, 0, -0.025))),
            link(strut, box((0.01, 0.004, 0.03), (0, 0, -0.015))),
            link(pad, box((0.02, 0.01, 0.04), (0, 0, -0.02))),
            joint(first[0], "palm", crank, (0, sign * 0.05, -0.015), swing, inward, tags=first[1]),
            joint(strut, "palm", strut, (0, sign * 0.03, -0.015), swing, inward, tags=follows),
            joint(pad, crank, pad, (0, 0, -0.05), swing, outward, tags=follows),
        ]
    return parts


def hinged_hand():
    """One jaw that swings against another, whose inner face is at y = -0.01."""
    fixed = box((0.02, 0.01, 0.09), (0, -0.015, -0.06))
    heel = box((0.02, 0.04, 0.01), (0, -0.02, 0.03))  # It leads when the jaw is wide open.
    return [
        link("palm", box((0.04, 0.08, 0.03)), fixed),
        link("jaw", box((0.02, 0.01, 0.09), (0, 0.005, -0.045)), heel),
        joint("bite", "palm", "jaw", (0, 0.02, -0.015), (-0.3, 1.5), (1, 0, 0)),
    ]


def wide_hand():
    """Sliding fingers that are 18 mm apart when shut, and 58 mm when open."""
    parts = [link("palm", box((0.04, 0.1, 0.03)))]
    for side, sign, tags in (("a", 1, ""), ("b", -1, '<mimic joint="a"/>')):
        slide = (0, sign * 0.014, -0.015), (0, 0.02), (0, sign, 0)
        parts += [
            link(f"{side}_finger", box((0.02, 0.01, 0.06), (0, 0, -0.03))),
            joint(side, "palm", f"{side}_finger", *slide, kind="prismatic", tags=tags),
        ]
    return parts
