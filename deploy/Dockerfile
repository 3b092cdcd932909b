# From the repository's root: docker build -f deploy/Dockerfile -t fleetpose .
FROM node:22-bookworm-slim AS build
WORKDIR /source
COPY . .
RUN npm ci --ignore-scripts && npm run build -- --skip-types
# The workspaces are in the bundle, so their links would lead nowhere.
RUN npm ci --ignore-scripts --omit=dev && rm -r node_modules/@fleetpose

FROM node:22-bookworm-slim
COPY --from=build /source/package.json /source/LICENSE /opt/fleetpose/
COPY --from=build /source/node_modules /opt/fleetpose/node_modules
COPY --from=build /source/dist /opt/fleetpose/dist
# A new volume takes its owner from here.
RUN install -d -o 1000 -g 1000 /data /data/archive /data/maps
WORKDIR /data
USER 1000:1000
ENV NODE_ENV=production FLEETPOSE_HOST=0.0.0.0 FLEETPOSE_PORT=8470
EXPOSE 8470
HEALTHCHECK --interval=10s --timeout=10s --start-period=60s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.FLEETPOSE_PORT}/readyz`).then((r) => process.exit(r.ok ? 0 : 1))"]
ENTRYPOINT ["node", "/opt/fleetpose/dist/main.js"]
CMD ["--help"]
