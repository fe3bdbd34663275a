"""The package's metadata. It lives here because colcon cannot read a [project] table."""

from glob import glob

from setuptools import find_packages, setup

NAME = "tincl_ros"
NODES = ["collector", "predictor", "simulator", "player", "scenario"]

# One ROS release throughout: a later wheel of any of these makes Node() raise.
ROS = [
    "ros-rclpy[fastrtps]==7.1.6",
    "ros-nav-msgs==5.3.6",
    "ros-visualization-msgs==5.3.6",
    "ros-diagnostic-msgs==5.3.6",
    "ros-std-srvs==5.3.6",
]
TRAIN = [
    "numba>=0.59",
    "scikit-learn>=1.6",
    "pyswarms>=1.3",
    "torch>=2.2,<=2.13.0",
    "matplotlib>=3.6",
    "jinja2>=3.0",
    "h5py>=3.6",
    "pyarrow>=12",
]
CLUSTER = ["dask[distributed]>=2024.1"]
TEST = [
    "pytest>=7",
    "pytest-timeout",
    "pytest-xdist",
    "hypothesis",
    "openpyxl",
    "rtamt",
    "psutil",
    "pyyaml",
    "types-PyYAML",
    "ruff",
    "mypy",
    "import-linter",
    "build",
    "colcon-core==0.21.3",
    "colcon-ros==0.5.0",
    "colcon-bash==0.5.0",
    "setuptools<80",
]

setup(
    name=NAME,
    version="0.1.0",
    description="Early, readable classification of another driver with Signal Temporal Logic",
    license="Apache-2.0",
    maintainer="tincl_ros maintainers",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed"], f"{NAME}.report": ["*.html", "*.js", "*.css"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
    ],
    install_requires=[
        "numpy>=1.21",
        "scipy>=1.8",
        "pandas>=1.3",
        "charset-normalizer>=2.0",
        "python-calamine>=0.3",
        "rosbags>=0.11",
        "joblib>=1.3",
        "typer>=0.16",
        "rich>=12",
    ],
    extras_require={
        "ros": ROS,
        "train": TRAIN,
        "carla": ["carla"],
        "cluster": CLUSTER,
        "sumo": ["eclipse-sumo"],
        "test": TEST,
        "benchmark": ["aeon", "lightgbm", "mstlo-python", "reelay", "rtamt", "psutil", "pytest"],
    },
    entry_points={
        "console_scripts": [
            f"tincl = {NAME}.cli.main:main",
            *(f"tincl_{node} = {NAME}.nodes.main:{node}" for node in NODES),
        ]
    },
    zip_safe=False,
)
