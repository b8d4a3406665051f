"""The example manifests, against Kubernetes' schemas and cutstream's own flags. No cluster runs them."""

from pathlib import Path

import click
import pytest
import yaml

from cutstream.cli import cutstream
from cutstream.pipeline.kafka.client.connection import ENVIRONMENT_PREFIX, PROPERTIES

FOLDER = Path(__file__).parents[3] / "examples" / "kubernetes"
MANIFESTS = {path.stem: yaml.safe_load(path.read_text()) for path in sorted(FOLDER.glob("*.yaml"))}


@pytest.mark.parametrize("name", MANIFESTS)
def test_a_manifest_fits_its_schema(name):
    schemas = pytest.importorskip("kubernetes_validate.utils")

    schemas.validate(MANIFESTS[name], "1.30", strict=True)

    with pytest.raises(schemas.ValidationError):
        schemas.validate(MANIFESTS[name] | {"misspelt": 1}, "1.30", strict=True)


@pytest.mark.parametrize("name", ["deploy", "workers"])
def test_a_pods_flags_and_variables_are_cutstreams(name):
    (container,) = MANIFESTS[name]["spec"]["template"]["spec"]["containers"]
    command, *arguments = container["args"]
    variables = {*MANIFESTS["settings"]["data"], *(variable["name"] for variable in container["env"])}

    context = cutstream.commands[command].make_context(command, arguments, click.Context(cutstream))

    assert context.params["job"] == "payments"
    known = {ENVIRONMENT_PREFIX + name.upper().replace(".", "_") for name in PROPERTIES}
    assert {variable for variable in variables if variable.startswith(ENVIRONMENT_PREFIX)} <= known
