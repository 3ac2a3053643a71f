apiVersion: v2
name: colorcdn
description: A cooperative video CDN that a network operator runs inside its own network
type: application
version: 0.2.0
appVersion: 0.2.0
kubeVersion: ">=1.27.0-0"
keywords: [cdn, cache, video, hls, dash]
