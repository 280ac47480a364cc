"""The JSON file of a trained apnea network."""

import json
from collections.abc import Mapping
from pathlib import Path

from breathwatch.config.typed_tables import built
from breathwatch.estimators.eeg.network import ApneaNetwork
from breathwatch.files.output import replacing
from breathwatch.files.tables import to_json
from breathwatch.files.text import read_text
from breathwatch.runtime.errors import InputError

FORMAT_VERSION = 1


def save_network(network: ApneaNetwork, evaluation: Mapping[str, object], path: Path) -> None:
    document = {"format_version": FORMAT_VERSION, "evaluation": evaluation, "network": network}
    with replacing(path) as file:
        file.write(to_json(document, indent=1).encode())


def load_network(path: Path) -> ApneaNetwork:
    text = read_text(path)
    try:
        document = json.loads(text)
        if document["format_version"] <= FORMAT_VERSION:
            return built(ApneaNetwork, document["network"], "network.")
    except (InputError, ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{path} does not hold a network's weights: write them with `breathwatch train`"
        ) from None
    raise InputError(f"{path} is from a later release: upgrade breathwatch")
