"""Installs wcl_ros, with pip or as an ament_python package."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

MANIFEST = ElementTree.parse('package.xml')
SHARED = ['launch', 'config', 'config/maps', 'config/scenarios']
INTERFACES = ['std-msgs', 'std-srvs', 'geometry-msgs', 'nav-msgs', 'sensor-msgs']
INTERFACES += ['visualization-msgs', 'diagnostic-msgs', 'action-msgs']

setup(
    name='wcl_ros',
    version=MANIFEST.findtext('version'),
    description=MANIFEST.findtext('description'),
    license='Apache-2.0',
    python_requires='>=3.10',
    packages=find_packages(include=['wcl_ros*']),
    package_data={'wcl_ros': ['py.typed']},
    data_files=[
        ('share/ament_index/resource_index/packages', ['resource/wcl_ros']),
        ('share/wcl_ros', ['package.xml']),
        *(
            (f'share/wcl_ros/{folder}', [str(p) for p in sorted(Path(folder).glob('*.*'))])
            for folder in SHARED
        ),
    ],
    install_requires=[
        'matplotlib>=3.6',
        'numpy>=1.26',
        'openpyxl>=3.0',
        'pillow>=10',
        'pyproj>=3.6',
        'pyyaml>=6',
        'scipy>=1.11',
        'shapely>=2.0',
        'tqdm',
    ],
    extras_require={
        'ros': [f'ros-jazzy-{name}' for name in ['rclpy[fastrtps]', *INTERFACES]],
        'fast': ['pythoncdt>=2', 'qdldl'],
        'test': ['pytest<9'],  # the plugin of Jazzy's launch_testing does not load in the newest
        'dev': ['ir-sim', 'mypy', 'pytest-xdist', 'ruff', 'types-PyYAML', 'types-tqdm'],
    },
    entry_points={
        'console_scripts': [
            'wcl = wcl_ros.cli.main:main',
            'wcl_coordinator = wcl_ros.ros.main:coordinator',
            'wcl_simulator = wcl_ros.ros.main:simulator',
            'wcl_rviz = wcl_ros.ros.main:rviz',
            'wcl_watchdog = wcl_ros.ros.watchdog:main',
        ]
    },
)
