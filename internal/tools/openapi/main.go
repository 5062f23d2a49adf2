// Command openapi prints the OpenAPI document that the API serves, without a database or a port.
package main

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/docket-project/docket/api"
	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/config"
)

func main() {
	services, err := app.New(&config.Config{PublicURL: "http://127.0.0.1:8080"}, nil, nil, app.Extensions{})
	if err != nil {
		log.Fatal(err)
	}
	answer := httptest.NewRecorder()
	api.New(services, nil).Echo.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/api/openapi.json", nil))
	if answer.Code != http.StatusOK {
		log.Fatalf("the API answered %d: %s", answer.Code, answer.Body)
	}
	fmt.Println(answer.Body)
}
