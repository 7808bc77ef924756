# From the project's root: docker build -f deploy/Dockerfile -t strandline .
ARG NODE_IMAGE=node:24.11.1-bookworm-slim

FROM ${NODE_IMAGE} AS build
WORKDIR /src
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN node scripts/bundle.js && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM ${NODE_IMAGE} AS runtime
# A new volume takes its owner from the folder that it is mounted on.
RUN mkdir -p /data /files /tokens/api /tokens/metrics && chown -R node:node /data /files /tokens
COPY --from=build /src/node_modules /app/node_modules
COPY --from=build /src/package.json /app/
COPY --from=build /src/dist /app/dist
COPY --from=build /src/deploy/compose /app/deploy/compose
ENV NODE_ENV=production \
    STRANDLINE_HOST=0.0.0.0 \
    STRANDLINE_PORT=7420 \
    STRANDLINE_DATA=/data
WORKDIR /files
# By number, so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 7420
HEALTHCHECK --interval=5s --timeout=5s --start-period=20s CMD ["node", "/app/deploy/compose/check-health.js"]
ENTRYPOINT ["node", "/app/dist/strandline.js"]
CMD ["--help"]
