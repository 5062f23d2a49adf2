version: "2"

run:
  tests: true
  build-tags:
    - corpus

linters:
  default: standard
  enable:
    - bodyclose
    - errorlint
    - revive
  exclusions:
    presets:
      - std-error-handling

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
