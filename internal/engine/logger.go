package engine

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"runtime"
	"strings"
	"sync/atomic"

	"go.temporal.io/server/common/log/tag"
	"go.temporal.io/server/service/history/shard"
)

// The phases of the server's life.
const (
	starting int32 = iota
	running
	stopping
)

// logger passes the server's errors to slog, and drops the rest.
type logger struct {
	to    *slog.Logger
	phase atomic.Int32
	// failedStart carries a fatal log to Start, which returns it as an error.
	failedStart chan error
}

func newLogger(to *slog.Logger) *logger {
	return &logger{to: to.With("source", "temporal"), failedStart: make(chan error, 1)}
}

func (l *logger) enter(phase int32) { l.phase.Store(phase) }

func (*logger) Debug(string, ...tag.Tag) {}
func (*logger) Info(string, ...tag.Tag)  {}
func (*logger) Warn(string, ...tag.Tag)  {}

func (l *logger) Error(msg string, tags ...tag.Tag) {
	if l.phase.Load() != stopping && !routine(cause(tags)) {
		l.write(msg, tags)
	}
}

func (l *logger) DPanic(msg string, tags ...tag.Tag) { l.Error(msg, tags...) }

func (l *logger) Panic(msg string, tags ...tag.Tag) {
	l.write(msg, tags)
	panic(msg)
}

// Fatal never returns, since the server's code relies on that.
func (l *logger) Fatal(msg string, tags ...tag.Tag) {
	switch l.phase.Load() {
	case starting:
		select {
		case l.failedStart <- fmt.Errorf("%s: %s", msg, cause(tags)):
		default:
		}
	case running:
		l.write(msg, tags)
		os.Exit(1)
	}
	runtime.Goexit()
}

func (l *logger) write(msg string, tags []tag.Tag) {
	attrs := make([]slog.Attr, len(tags))
	for i, t := range tags {
		attrs[i] = slog.Any(t.Key(), t.Value())
	}
	l.to.LogAttrs(context.Background(), slog.LevelError, msg, attrs...)
}

// routine reports whether an error is part of normal life: a client left during
// its call, or a queue was read just before its shard was acquired, and will be again.
func routine(cause string) bool {
	return strings.Contains(cause, context.Canceled.Error()) || cause == shard.ErrShardStatusUnknown.Error()
}

func cause(tags []tag.Tag) string {
	for _, t := range tags {
		if t.Key() == "error" {
			return fmt.Sprint(t.Value())
		}
	}
	return ""
}
