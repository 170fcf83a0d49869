# Build it with deploy/build-image.sh, which makes the static binary.
FROM scratch
COPY lrlm LICENSE /
USER 65532:65532
ENV LRLM_LISTEN=0.0.0.0:50051 LRLM_LOG_FORMAT=json
EXPOSE 50051
HEALTHCHECK --interval=5s --timeout=5s --start-period=60s CMD ["/lrlm", "health"]
ENTRYPOINT ["/lrlm"]
CMD ["serve"]
