# From the project's root: docker build -f deploy/Dockerfile -t iotdb-ainode .
# ONNX Runtime needs glibc, so Alpine does not work.
FROM node:22-bookworm-slim AS build
WORKDIR /build
COPY package.json package-lock.json .npmrc ./
RUN npm ci --no-audit --no-fund
COPY . .
RUN npm run --silent archive -- --out /release \
 && mkdir /release/unpacked \
 && tar -xzf /release/*.tgz -C /release/unpacked --strip-components=1

FROM debian:bookworm-slim
COPY --from=build /release/unpacked /opt/iotdb-ainode
RUN useradd --uid 1000 --user-group --no-create-home --home-dir /var/lib/iotdb-ainode ainode \
 && install -d -o ainode -g ainode /var/lib/iotdb-ainode \
 && ln -s /opt/iotdb-ainode/bin/ainode /usr/local/bin/ainode
ENV IOTDB_AINODE_HOME=/var/lib/iotdb-ainode AIN_RPC_ADDRESS=0.0.0.0
USER 1000:1000
WORKDIR /var/lib/iotdb-ainode
VOLUME /var/lib/iotdb-ainode
EXPOSE 10810
ENTRYPOINT ["ainode"]
CMD ["start"]
