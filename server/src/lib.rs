//! The gRPC server inside lrlm.
