# Nothing is pulled. deploy/build-image gathers the binary and its libraries in root/.
FROM scratch
COPY root/ /
USER 65532:65532
EXPOSE 7465
ENTRYPOINT ["/usr/bin/counterplan"]
CMD ["--help"]
