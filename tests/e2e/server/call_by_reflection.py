"""Makes one unary call with no generated code: ADDRESS METHOD REQUEST_AS_JSON."""

import sys

import grpc
from google.protobuf import descriptor_pool, json_format, message_factory
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

SERVICE = "lrlm.v1.LanguageModel"

address, name, request = sys.argv[1:]
with grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)]) as channel:
    pool = descriptor_pool.DescriptorPool(ProtoReflectionDescriptorDatabase(channel))
    method = pool.FindServiceByName(SERVICE).FindMethodByName(name)
    request_type = message_factory.GetMessageClass(method.input_type)
    response_type = message_factory.GetMessageClass(method.output_type)
    call = channel.unary_unary(
        f"/{SERVICE}/{name}", request_type.SerializeToString, response_type.FromString
    )
    response = call(json_format.Parse(request, request_type()), compression=grpc.Compression.Gzip)
    print(json_format.MessageToJson(response, preserving_proto_field_name=True))
