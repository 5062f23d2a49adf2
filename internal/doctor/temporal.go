package doctor

import (
	"context"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"strings"

	enums "go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"

	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/engine/store"
	"github.com/docket-project/docket/worker"
	"github.com/docket-project/docket/workflows"
)

func (d *Doctor) temporal(ctx context.Context) Finding {
	c, remedy := d.Config.Temporal, ""
	if c.Address == "" {
		if !d.HasEngine {
			return failed(errors.New("this build has no embedded Temporal"), "Set DOCKET_TEMPORAL_ADDRESS")
		}
		if err := d.engineDatabases(ctx); errors.Is(err, store.ErrModeUnknown) {
			return warned(err.Error(), "")
		} else if err != nil {
			return failed(err, "")
		}
		c, remedy = c.OfEngine(), "If another program listens there, set DOCKET_TEMPORAL_LISTEN to a free address"
		conn, err := new(net.Dialer).DialContext(ctx, "tcp", c.Address)
		if err != nil {
			return ok("the embedded one is not running; docket up starts it at %s", c.Address)
		}
		_ = conn.Close() // nothing was written
	}
	return tryTemporal(ctx, c, remedy)
}

func (d *Doctor) engineDatabases(ctx context.Context) (err error) {
	url := d.Config.EngineDatabaseURL()
	if url == "" {
		files, _ := filepath.Glob(filepath.Join(d.Config.Data, "temporal*.db")) // a folder's odd name only hides them
		for _, file := range files {
			err = errors.Join(err, writable(file))
		}
		return err
	}
	if !config.IsPostgresURL(url) {
		return errBadURL
	}
	postgres, err := store.ParsePostgres(url)
	if err != nil {
		return err
	}
	return postgres.Check(ctx)
}

func tryTemporal(ctx context.Context, c config.Temporal, remedy string) Finding {
	temporal, err := worker.Dial(c, client.MetricsNopHandler)
	if err != nil {
		return failed(err, "")
	}
	defer temporal.Close()
	missing, err := worker.Check(ctx, temporal, c.Namespace)
	if err != nil {
		return failed(fmt.Errorf("%s: %w", c.Address, err), remedy)
	}
	if len(missing) > 0 {
		return warned(c.Address+" answers, but lacks the Keyword search attributes "+strings.Join(missing, ", "),
			"A worker adds them when it starts; on Temporal Cloud, add them yourself first")
	}
	queue, err := temporal.DescribeTaskQueue(ctx, workflows.QueueMain, enums.TASK_QUEUE_TYPE_WORKFLOW)
	if err != nil {
		return failed(fmt.Errorf("%s: %w", c.Address, err), remedy)
	}
	if len(queue.Pollers) == 0 {
		return warned(c.Address+" answers, but no worker has asked it for work lately", "Nothing is sent until docket worker or docket up runs")
	}
	return ok("%s answers, and a worker has asked it for work lately", c.Address)
}
