//! The gRPC interface of the lrlm server.
