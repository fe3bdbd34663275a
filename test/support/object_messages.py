"""Real message packages of which there is no wheel, made with the wheels' own generators."""

import fcntl
import hashlib
import json
import os
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from support.commands import ROOT, need
from support.message_definitions import DEFINITIONS, DERIVED, msg_text

PREFIX = Path(sys.prefix)
USED = ("std_msgs", "geometry_msgs", "builtin_interfaces", "unique_identifier_msgs")
TYPE_SUPPORTS = {
    "rosidl_typesupport_fastrtps_c": "*__type_support_c.cpp",
    "rosidl_typesupport_introspection_c": "*__type_support.c",
}


def import_messages(package, monkeypatch, graph=None):
    """The module `package.msg`, which the processes of `graph` can then import too."""
    if folder := object_messages(package):
        monkeypatch.syspath_prepend(folder)
        if graph:
            paths = [str(folder), *filter(None, [graph.environment.get("PYTHONPATH")])]
            graph.environment["PYTHONPATH"] = os.pathsep.join(paths)
    return import_module(f"{package}.msg")


@cache
def _is_installed(package):
    return find_spec(package) is not None


def object_messages(package=DERIVED):
    """The folder to put on Python's path, built once under build/. None if ROS has the package already."""
    if _is_installed(package):
        return None
    need(shutil.which("gcc") and shutil.which("g++"), "gcc and g++")
    need((PREFIX / "share/rosidl_generator_py").exists(), "the generators of the ros extra")
    recipe = f"{Path(__file__).read_text()} {DEFINITIONS[package]} {PREFIX} {sys.version}"
    folder = ROOT / "build" / "messages" / f"{package}-{hashlib.sha256(recipe.encode()).hexdigest()[:12]}"
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "done").exists():
            # In a process of its own, since the generators' template engine takes over standard output.
            _run(sys.executable, "-m", __name__, folder, package)
            (folder / "done").touch()
    return folder


def _run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, cwd=ROOT / "test")
    assert done.returncode == 0, done.stdout + done.stderr


def _generate(source, package):
    """Call the generators as their CMake files do, which the wheels cannot run as they are."""
    from rosidl_adapter.msg import convert_msg_to_idl
    from rosidl_generator_c import generate_c
    from rosidl_generator_py import generate_py
    from rosidl_generator_type_description import generate_type_hash
    from rosidl_typesupport_c import generate_c as generate_dispatcher
    from rosidl_typesupport_fastrtps_c import generate_typesupport_fastrtps_c
    from rosidl_typesupport_introspection_c import generate_c as generate_introspection

    output = source / package
    (output / "msg").mkdir(parents=True, exist_ok=True)
    for name, fields in DEFINITIONS[package].items():
        (output / f"msg/{name}.msg").write_text(msg_text(fields))
        convert_msg_to_idl(output, package, Path(f"msg/{name}.msg"), output / "msg")
    arguments = {
        "package_name": package,
        "output_dir": str(output),
        "idl_tuples": [f"{output}:msg/{name}.idl" for name in DEFINITIONS[package]],
        "type_description_tuples": [
            f"msg/{name}.idl:{output}/msg/{name}.json" for name in DEFINITIONS[package]
        ],
        "ros_interface_files": [f"{output}/msg/{name}.msg" for name in DEFINITIONS[package]],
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
            text = header.read_text().replace("@PROJECT_NAME_UPPER@", package.upper())
            (output / "msg" / header.stem).write_text(text.replace("@PROJECT_NAME@", package))


def _compile(source, package):
    """The Python extension, and a library for each type support, which ROS opens by its name."""
    output = source / package
    folders = [source, PREFIX / "include", sysconfig.get_path("include"), np.get_include()]
    flags = ["-fPIC", "-w", *(f"-I{folder}" for folder in (*folders, *(PREFIX / "include").iterdir()))]
    # Most of the time goes on the headers, so like files are compiled as one. Descriptions share names.
    units = {file.name: file for file in output.rglob("*__description.c")}
    for pattern in *TYPE_SUPPORTS.values(), "*__functions.c", "*__type_support.cpp", "*_s.c", "*_s.ep.*.c":
        units[pattern] = source / pattern.replace("*", "all")
        units[pattern].write_text("".join(f'#include "{file}"\n' for file in sorted(output.rglob(pattern))))
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda file: _run("gcc", "-c", *flags, file, "-o", f"{file}.o"), units.values()))

    def link(library, objects, needed):
        search = [f"-L{PREFIX / 'lib'}", f"-L{output}", "-Wl,-rpath,$ORIGIN", "-Wl,--no-as-needed"]
        needed = [f"-l{name}" for name in needed]
        _run("g++", "-shared", f"-Wl,-soname,{library}", *objects, *search, *needed, "-o", output / library)

    for support, pattern in TYPE_SUPPORTS.items():
        objects = [f"{units.pop(pattern)}.o"]
        link(f"lib{package}__{support}.so", objects, [support, *(f"{name}__{support}" for name in USED)])
    needed = [f"{name}__rosidl_generator_{language}" for name in USED for language in ("c", "py")]
    needed += [f"{package}__{support}" for support in TYPE_SUPPORTS]
    link(
        f"{package}_s__rosidl_typesupport_c.so",
        [f"{file}.o" for file in units.values()],
        [*needed, "rosidl_typesupport_c", "rosidl_runtime_c", "fastcdr"],
    )


if __name__ == "__main__":
    _generate(Path(sys.argv[1]), sys.argv[2])
    _compile(Path(sys.argv[1]), sys.argv[2])
