"""Write a description as YAML that people can read."""

from pathlib import Path

import yaml

from sectorc.frontend.source import Source, source_from_text
from sectorc.importing.expressions import Description

_LONGEST_LINE = 100


class _Dumper(yaml.SafeDumper):
    """What is short goes on one line. An integral that several sums have is written once, with an anchor."""

    def represent_data(self, data: object) -> yaml.Node:
        node = super().represent_data(data)
        if isinstance(node, yaml.CollectionNode):
            node.flow_style = len(str(data)) <= _LONGEST_LINE and not (
                isinstance(data, dict) and "order" in data and "name" in data
            )
        return node


def as_yaml(description: Description) -> str:
    return yaml.dump(description, Dumper=_Dumper, sort_keys=False, width=10**9, allow_unicode=True)


def as_source(description: Description, name: str) -> Source:
    return source_from_text(as_yaml(description), name, Path.cwd())
