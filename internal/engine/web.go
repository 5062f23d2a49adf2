package engine

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"time"

	ui "github.com/temporalio/ui-server/v2/server"
	uiconfig "github.com/temporalio/ui-server/v2/server/config"
	uioptions "github.com/temporalio/ui-server/v2/server/server_options"

	"github.com/docket-project/docket/internal/engine/address"
)

// startWeb serves Temporal Web, and returns once it takes connections.
func startWeb(ctx context.Context, listen string, frontend netip.AddrPort, namespace string) (stop func(), err error) {
	cfg := &uiconfig.Config{
		TemporalGRPCAddress:  frontend.String(),
		DefaultNamespace:     namespace,
		EnableUI:             true,
		HideLogs:             true,
		DisableNewsFetch:     true,
		BatchActionsDisabled: true,                                // They need the worker service.
		CORS:                 uiconfig.CORS{CookieInsecure: true}, // It is served over plain HTTP.
	}
	server := ui.NewServer(uioptions.WithConfigProvider(cfg))

	// The UI server takes no listener, and exits the process if it cannot bind,
	// so the port is checked at the last moment. Start reads cfg again.
	at, err := address.Free(uiListenSetting, listen)
	if err != nil {
		return nil, err
	}
	cfg.Host, cfg.Port = at.Addr().String(), int(at.Port())
	if at.Addr().Is6() {
		cfg.Host = "[" + cfg.Host + "]"
	}
	go func() { _ = server.Start() }()

	ctx, cancel := context.WithTimeout(ctx, readyTimeout)
	defer cancel()
	var dialer net.Dialer
	for {
		conn, err := dialer.DialContext(ctx, "tcp", address.Dialable(at).String())
		if err == nil {
			_ = conn.Close()
			return server.Stop, nil
		}
		if ctx.Err() != nil {
			server.Stop()
			return nil, fmt.Errorf("wait for Temporal Web on %s: %w", listen, err)
		}
		time.Sleep(5 * time.Millisecond)
	}
}
