# From the repository's root: docker build -f deploy/Dockerfile -t colorcdn .
# Debian rather than Alpine, since npm's prebuilt native modules expect glibc.
FROM node:24-slim AS build
WORKDIR /src
COPY . .
RUN npm ci --no-audit --no-fund && node scripts/stage.js
RUN npm ci --no-audit --no-fund --omit=dev --workspaces=false && mkdir empty

FROM node:24-slim
WORKDIR /app
COPY --from=build /src/package.json /src/LICENSE ./
COPY --from=build /src/node_modules node_modules
COPY --from=build /src/dist dist
COPY --from=build /src/bin bin
# A new Docker volume takes its owner from the folder that it covers.
COPY --from=build --chown=1000:1000 /src/empty /data
ENV NODE_ENV=production COLORCDN_DATA=/data
# A number, so that Kubernetes can tell that it isn't root.
USER 1000:1000
# The Helm chart repeats this for edges with `addresses`.
ENTRYPOINT ["node", "/app/bin/colorcdn.js"]
CMD ["--help"]
