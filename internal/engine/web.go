package engine

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"reflect"
	"time"

	"github.com/labstack/echo/v4"
	ui "github.com/temporalio/ui-server/v2/server"
	uiconfig "github.com/temporalio/ui-server/v2/server/config"
	uioptions "github.com/temporalio/ui-server/v2/server/server_options"

	"github.com/docket-project/docket/internal/engine/address"
	"github.com/docket-project/docket/internal/httpkit"
)

// startWeb serves Temporal Web, and returns once it takes connections.
func startWeb(o Options, frontend netip.AddrPort) (stop func(), err error) {
	at, err := address.Free(uiListenSetting, o.UIListen)
	if err != nil {
		return nil, err
	}
	routes, err := routesOf(ui.NewServer(uioptions.WithConfigProvider(&uiconfig.Config{
		TemporalGRPCAddress:  frontend.String(),
		DefaultNamespace:     o.Namespace,
		EnableUI:             true,
		HideLogs:             true,
		DisableNewsFetch:     true,
		BatchActionsDisabled: true,                                // They need the worker service.
		CORS:                 uiconfig.CORS{CookieInsecure: true}, // It is served over plain HTTP.
	})))
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", at.String())
	if err != nil {
		return nil, fmt.Errorf("start Temporal Web on %s (%s): %w", o.UIListen, uiListenSetting, err)
	}
	server := &http.Server{Handler: httpkit.OnlyHosts(o.UIHosts, routes), ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = server.Serve(listener) }()
	return func() { _ = server.Close() }, nil
}

// routesOf takes the UI server's router out of its private field. The server offers no hook that covers
// every route, and a checking proxy in front of it would leave its own port open to any Host.
func routesOf(server *ui.Server) (http.Handler, error) {
	field := reflect.ValueOf(server).Elem().FieldByName("httpServer")
	if !field.IsValid() || field.Type() != reflect.TypeFor[*echo.Echo]() {
		return nil, errors.New("this version of Temporal Web cannot be guarded; set " + uiListenSetting + "=off")
	}
	return (*echo.Echo)(field.UnsafePointer()), nil
}
