// Command host is a stand-in for a research repository, with all that one needs
// to work with Docket. docs/host.md walks through it.
//
// It keeps everything in memory, and lets anyone sign in as anyone.
package main

import (
	"context"
	"flag"
	"log"
	"net/http"
	"net/url"
	"os"
	"time"
)

func main() {
	listen := flag.String("listen", "127.0.0.1:5000", "The address to serve at. http://<this> must be DOCKET_PUBLIC_URL.")
	docket := flag.String("docket", "http://127.0.0.1:8080", "Where Docket listens.")
	flag.Parse()
	target, err := url.Parse(*docket)
	if err != nil || target.Host == "" {
		log.Fatalf("-docket is %q; write a URL such as http://127.0.0.1:8080", *docket)
	}
	h := newHost("http://"+*listen, target)
	if err := h.connect(context.Background(), os.Getenv("DOCKET_ADMIN_TOKEN")); err != nil {
		log.Fatal(err)
	}
	log.Printf("Open %s", h.origin)
	server := &http.Server{Addr: *listen, Handler: h.routes(), ReadHeaderTimeout: 10 * time.Second}
	log.Fatal(server.ListenAndServe())
}
