"""A registry's Protobuf schema, with the files that it imports, as descriptors."""

import base64
import importlib
import importlib.util
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from google.protobuf import descriptor_pool
from google.protobuf.descriptor import Descriptor
from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorProto, FileDescriptorSet
from google.protobuf.message import DecodeError

from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.readers.messages.values import SchemaError

# Serializers register no reference for these, as every registry has them built in.
_GOOGLE = {
    "protobuf": "any source_context type api descriptor duration empty field_mask struct timestamp wrappers",
    "type": "calendar_period color date datetime dayofweek decimal expr fraction interval latlng money month "
    "phone_number postal_address quaternion timeofday",
}
_DECIMAL, _OLD_DECIMAL = "confluent/type/decimal.proto", "confluent/types/decimal.proto"


class ProtobufSchema:
    """From each file's text by its name, with a file after those that it imports."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        files, pool = _built_in(), descriptor_pool.DescriptorPool()
        for name, text in texts.items():
            if name not in files:
                files[name] = _serialized(text) or _compiled(text, list(files.values()))
                files[name].name = name
        try:
            for file in files.values():
                self._file = pool.AddSerializedFile(file.SerializeToString())
        except TypeError as error:
            raise SchemaError(f"not a valid Protobuf schema ({quoted(str(error), 200)})") from error
        self._declared = file

    def type_at(self, indexes: Sequence[int]) -> Descriptor | None:
        """The wire format names a type by its place in the file, and in each type around it."""
        types, names = self._declared.message_type, [self._declared.package] if self._declared.package else []
        for index in indexes:
            if not 0 <= index < len(types):
                return None
            names.append(types[index].name)
            types = types[index].nested_type
        return self._file.pool.FindMessageTypeByName(".".join(names))


def _built_in() -> dict[str, FileDescriptorProto]:
    modules = [f"google.{package}.{name}_pb2" for package, names in _GOOGLE.items() for name in names.split()]
    files = [
        FileDescriptorProto.FromString(importlib.import_module(m).DESCRIPTOR.serialized_pb) for m in modules
    ]
    decimal = FileDescriptorProto(name=_DECIMAL, package="confluent.type", syntax="proto3")
    fields = decimal.message_type.add(name="Decimal").field
    for number, (name, kind) in enumerate(
        {"value": "BYTES", "precision": "UINT32", "scale": "INT32"}.items(), 1
    ):
        fields.add(name=name, number=number, type=f"TYPE_{kind}", label=FieldDescriptorProto.LABEL_OPTIONAL)
    old = FileDescriptorProto(name=_OLD_DECIMAL, dependency=[_DECIMAL], public_dependency=[0])
    options = FileDescriptorProto(name="confluent/meta.proto")  # They do not bear on the data.
    return {file.name: file for file in (*files, decimal, old, options)}


def _serialized(text: str) -> FileDescriptorProto | None:
    try:
        return FileDescriptorProto.FromString(base64.b64decode(text, validate=True))
    except (ValueError, DecodeError):
        return None


def _compiled(text: str, imports: Sequence[FileDescriptorProto]) -> FileDescriptorProto:
    """For a registry that gives only the .proto text."""
    if importlib.util.find_spec("grpc_tools") is None:
        raise UserError(
            "this registry gives Protobuf schemas as text; pip install 'cutstream[protobuf]' reads it"
        )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "cutstream.proto").write_bytes(text.encode())
        (folder / "imports").write_bytes(FileDescriptorSet(file=imports).SerializeToString())
        flags = ["-I.", "--descriptor_set_in=imports", "--descriptor_set_out=out", "cutstream.proto"]
        ran = subprocess.run(
            [sys.executable, "-m", "grpc_tools.protoc", *flags], cwd=folder, capture_output=True
        )
        if b"cutstream.proto:" in ran.stderr and ran.returncode > 0:
            raise SchemaError(
                f"not a valid Protobuf schema ({quoted(ran.stderr.decode(errors='replace'), 200)})"
            )
        if ran.returncode:  # The fault is this machine's, so no message is rejected for it.
            raise UserError(f"protoc failed: {quoted(ran.stderr.decode(errors='replace'), 200)}")
        return FileDescriptorSet.FromString((folder / "out").read_bytes()).file[0]
