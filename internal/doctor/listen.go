package doctor

import (
	"bytes"
	"context"
	"errors"
	"net/http"
	"syscall"

	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/engine/address"
	"github.com/docket-project/docket/internal/outbound"
)

// listen checks that a start could have its addresses, unless a Docket has them already.
func (d *Doctor) listen(ctx context.Context) Finding {
	c := d.Config
	_, err := address.Free("DOCKET_LISTEN", c.Listen)
	if errors.Is(err, syscall.EADDRINUSE) && isDocket(ctx, c.Listen) {
		return ok("a Docket is running at %s", c.Listen)
	}
	if c.Temporal.Address == "" && d.HasEngine {
		_, engine := address.Free("DOCKET_TEMPORAL_LISTEN", c.Temporal.Listen)
		if err = errors.Join(err, engine); c.Temporal.UIListen != "" {
			_, web := address.Free("DOCKET_TEMPORAL_UI_LISTEN", c.Temporal.UIListen)
			err = errors.Join(err, web)
		}
	}
	if err != nil {
		return failed(err, "")
	}
	return ok("Docket is not running, and can listen on %s", c.Listen)
}

func isDocket(ctx context.Context, listen string) bool {
	answer, err := outbound.Trusted().Do(ctx, outbound.Request{Method: http.MethodGet, URL: "http://" + config.Reachable(listen) + "/metrics", MaxResponse: 1 << 20})
	return err == nil && bytes.Contains(answer.Body, []byte("\ndocket_"))
}
