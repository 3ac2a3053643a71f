# Name your image here and your origin in cdn.yaml. See docs/operate/kubernetes.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: colorcdn

images:
  - { name: colorcdn, newName: registry.example.com/colorcdn, newTag: 0.2.0 }

resources:
  - base
  - sites/tokyo
  - sites/osaka

# Any of the folders under components/.
components: []

configMapGenerator:
  # With a hash in its name, each change would restart the controllers.
  - { name: seed, files: [cdn.yaml], options: { disableNameSuffixHash: true } }

patches:
  - { path: hardening.yaml, target: { kind: Deployment|StatefulSet } }
