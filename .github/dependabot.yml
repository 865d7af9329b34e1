version: 2
updates:
  - package-ecosystem: npm
    directory: /
    schedule:
      interval: weekly
    versioning-strategy: increase
    groups:
      development:
        dependency-type: development
        update-types: [minor, patch]
    ignore:
      # Their later major versions do not support Node 20.
      - dependency-name: undici
        update-types: [version-update:semver-major]
      - dependency-name: p-retry
        update-types: [version-update:semver-major]
      - dependency-name: opossum
        update-types: [version-update:semver-major]
      - dependency-name: eventsource-parser
        update-types: [version-update:semver-major]
  - package-ecosystem: github-actions
    directory: /
    schedule:
      interval: monthly
