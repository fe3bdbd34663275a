"""A real `derived_object_msgs` package, of which there is no wheel, made with the wheels' own generators."""

import fcntl
import hashlib
import json
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from support.commands import ROOT, need

PACKAGE = "derived_object_msgs"
PREFIX = Path(sys.prefix)
USED = ("std_msgs", "geometry_msgs", "builtin_interfaces")
TYPE_SUPPORTS = {
    "rosidl_typesupport_fastrtps_c": "*__type_support_c.cpp.o",
    "rosidl_typesupport_introspection_c": "*__type_support.c.o",
}
# The fields that the CARLA bridge fills. Shape stands for shape_msgs/SolidPrimitive.
DEFINITIONS = {
    "Shape": "uint8 type, float64[<=3] dimensions, geometry_msgs/Polygon polygon",
    "Object": (
        "std_msgs/Header header, uint32 id, uint8 detection_level, bool object_classified, "
        "geometry_msgs/Pose pose, geometry_msgs/Twist twist, geometry_msgs/Accel accel, "
        "geometry_msgs/Polygon polygon, Shape shape, uint8 classification, "
        "uint8 classification_certainty, uint32 classification_age"
    ),
    "ObjectArray": "std_msgs/Header header, Object[] objects",
}


@cache
def object_messages():
    """The folder to put on Python's path, built once under build/. None if ROS has the package already."""
    if find_spec(PACKAGE):
        return None
    need(shutil.which("gcc") and shutil.which("g++"), "gcc and g++")
    need((PREFIX / "share/rosidl_generator_py").exists(), "the generators of the ros extra")
    recipe = hashlib.sha256(Path(__file__).read_bytes() + f"{PREFIX} {sys.version}".encode()).hexdigest()
    folder = ROOT / "build" / "messages" / recipe[:12]
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "done").exists():
            # In a process of its own, since the generators' template engine takes over standard output.
            _run(sys.executable, "-m", __name__, folder)
            (folder / "done").touch()
    return folder


def _run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, cwd=ROOT / "test")
    assert done.returncode == 0, done.stdout + done.stderr


def _generate(source):
    """Call the generators as their CMake files do, which the wheels cannot run as they are."""
    from rosidl_adapter.msg import convert_msg_to_idl
    from rosidl_generator_c import generate_c
    from rosidl_generator_py import generate_py
    from rosidl_generator_type_description import generate_type_hash
    from rosidl_typesupport_c import generate_c as generate_dispatcher
    from rosidl_typesupport_fastrtps_c import generate_typesupport_fastrtps_c
    from rosidl_typesupport_introspection_c import generate_c as generate_introspection

    output = source / PACKAGE
    (output / "msg").mkdir(parents=True, exist_ok=True)
    for name, fields in DEFINITIONS.items():
        (output / f"msg/{name}.msg").write_text(fields.replace(", ", "\n") + "\n")
        convert_msg_to_idl(output, PACKAGE, Path(f"msg/{name}.msg"), output / "msg")
    arguments = {
        "package_name": PACKAGE,
        "output_dir": str(output),
        "idl_tuples": [f"{output}:msg/{name}.idl" for name in DEFINITIONS],
        "type_description_tuples": [f"msg/{name}.idl:{output}/msg/{name}.json" for name in DEFINITIONS],
        "ros_interface_files": [f"{output}/msg/{name}.msg" for name in DEFINITIONS],
        "include_paths": [f"{name}:{PREFIX / 'share' / name}" for name in USED],
        "target_dependencies": [],
    }
    for generator, generate in (
        ("rosidl_generator_type_description", generate_type_hash),
        ("rosidl_generator_c", generate_c),
        ("rosidl_typesupport_fastrtps_c", generate_typesupport_fastrtps_c),
        ("rosidl_typesupport_introspection_c", generate_introspection),
        ("rosidl_typesupport_c", lambda file: generate_dispatcher(file, list(TYPE_SUPPORTS))),
        ("rosidl_generator_py", lambda file: generate_py(file, ["rosidl_typesupport_c"])),
    ):
        templates = PREFIX / "share" / generator / "resource"
        (source / "arguments.json").write_text(json.dumps({**arguments, "template_dir": str(templates)}))
        generate(str(source / "arguments.json"))
        for header in templates.glob("*.h.in"):
            text = header.read_text().replace("@PROJECT_NAME_UPPER@", PACKAGE.upper())
            (output / "msg" / header.stem).write_text(text.replace("@PROJECT_NAME@", PACKAGE))


def _compile(source):
    """The Python extension, and a library for each type support, which ROS opens by its name."""
    output = source / PACKAGE
    folders = [source, PREFIX / "include", sysconfig.get_path("include"), np.get_include()]
    flags = ["-fPIC", "-w", *(f"-I{folder}" for folder in (*folders, *(PREFIX / "include").iterdir()))]
    files = [*output.rglob("*.c"), *output.rglob("*.cpp")]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda file: _run("gcc", "-c", *flags, file, "-o", f"{file}.o"), files))

    def link(library, objects, needed):
        search = [f"-L{PREFIX / 'lib'}", f"-L{output}", "-Wl,-rpath,$ORIGIN", "-Wl,--no-as-needed"]
        needed = [f"-l{name}" for name in needed]
        _run("g++", "-shared", f"-Wl,-soname,{library}", *objects, *search, *needed, "-o", output / library)

    rest = set(output.rglob("*.o"))
    for support, pattern in TYPE_SUPPORTS.items():
        objects = set(output.rglob(pattern))
        rest -= objects
        link(f"lib{PACKAGE}__{support}.so", objects, [support, *(f"{name}__{support}" for name in USED)])
    needed = [f"{name}__rosidl_generator_{language}" for name in USED for language in ("c", "py")]
    needed += [f"{PACKAGE}__{support}" for support in TYPE_SUPPORTS]
    link(
        f"{PACKAGE}_s__rosidl_typesupport_c.so",
        rest,
        [*needed, "rosidl_typesupport_c", "rosidl_runtime_c", "fastcdr"],
    )


if __name__ == "__main__":
    _generate(Path(sys.argv[1]))
    _compile(Path(sys.argv[1]))
