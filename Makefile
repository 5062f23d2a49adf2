# One set of build flags everywhere: other flags would compile Temporal again.
export CGO_ENABLED := 0

.PHONY: run build test race lint compat baseline histories fixture bench chaos fuzz dist

# The demo has a folder of its own, since no real installation may share one with it.
run: build
	DOCKET_DATA="$${DOCKET_DATA:-data/demo}" exec bin/docket up --demo

# TAGS=noengine leaves the embedded Temporal out.
build:
	@test -e bin/docket || echo "The first build compiles the Temporal server. That takes about 8 minutes on 2 cores; later builds take seconds."
	go build -tags '$(TAGS)' -o bin/docket ./cmd/docket

test: override TAGS :=
test: build
	TEST_DOCKET_BINARY=$(CURDIR)/bin/docket go test -timeout 40m $(ARGS) ./...
	cd examples/backend && go test $(ARGS) ./...

# The packages left out either hold the Temporal server or only drive the built binary.
race: build
	CGO_ENABLED=1 TEST_DOCKET_BINARY=$(CURDIR)/bin/docket go test -race -timeout 40m $(ARGS) \
		$$(go list ./... | grep -Ev '/(cmd/docket|internal/engine|internal/tools|e2e|deploy)(/|$$)')

lint: bin/golangci-lint bin/workflowcheck
	go vet -tags corpus ./...
	go vet -tags noengine ./cmd/docket
	bin/golangci-lint run ./...
	bin/workflowcheck ./workflows
	cd examples/backend && go vet ./... && ../../bin/golangci-lint run --config ../../.golangci.yml ./...

bin/golangci-lint: tools/go.mod
	cd tools && go build -o ../$@ github.com/golangci/golangci-lint/v2/cmd/golangci-lint

bin/workflowcheck: tools/go.mod
	cd tools && go build -o ../$@ go.temporal.io/sdk/contrib/tools/workflowcheck

compat: bin/apidiff bin/oasdiff
	tools/compat.sh

# Run this on the commit that is released.
baseline: bin/apidiff
	tools/compat.sh record

bin/apidiff: tools/go.mod
	cd tools && go build -o ../$@ golang.org/x/exp/cmd/apidiff

bin/oasdiff: tools/go.mod
	cd tools && go build -o ../$@ github.com/oasdiff/oasdiff

# Both add a folder, named after NAME, beside what earlier versions recorded.
NAME ?= $(shell date +%F)

histories: build
	RECORD=$(CURDIR)/workflows/testdata/$(NAME) go test -count 1 -run '^TestHistories$$' ./e2e

fixture: build
	RECORD=$(CURDIR)/e2e/testdata/$(NAME) go test -count 1 -run '^TestStoredDataContinues$$' ./e2e

bench: build
	go run ./internal/tools/bench $(ARGS)

chaos: build
	go run ./internal/tools/chaos $(ARGS)

FUZZTIME ?= 30s

fuzz:
	@grep -rEo --include '*_test.go' '^func Fuzz\w+' . | while IFS=': ' read -r file _ name; do \
		go test -run '^$$' -fuzz "^$$name$$" -fuzztime $(FUZZTIME) "$$(dirname "$$file")" || exit 1; done

dist:
	deploy/dist.sh
