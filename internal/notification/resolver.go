package notification

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/notify"
)

// hostResolver fetches entities from the host.
type hostResolver struct {
	URL   string `yaml:"url"`
	Token string `yaml:"token"`

	client *outbound.Client
}

func (s *Service) declareResolver(kind string, node input.Node) error {
	r := hostResolver{client: outbound.Trusted()}
	if err := node.Decode(&r); err != nil {
		return err
	}
	if r.client.CheckURL(strings.ReplaceAll(r.URL, "{id}", "1")) != nil || !strings.Contains(r.URL, "{id}") {
		return node.At("url").Errorf("expected a url such as https://repository.example.org/api/records/{id}")
	}
	s.AddResolver(kind, r)
	return nil
}

func (r hostResolver) Resolve(ctx context.Context, ref notify.Ref) (entity notify.Object, err error) {
	if strings.Trim(ref.ID, ".") == "" {
		return nil, notify.ErrUnknown // it would climb the path
	}
	header := http.Header{"Accept": {"application/json"}}
	if r.Token != "" {
		header.Set("Authorization", "Bearer "+r.Token)
	}
	address := strings.ReplaceAll(r.URL, "{id}", strings.ReplaceAll(url.QueryEscape(ref.ID), "+", "%20"))
	response, err := r.client.Do(ctx, outbound.Request{URL: address, Header: header, MaxResponse: 1 << 20})
	switch {
	case err != nil:
		return nil, err
	case response.Status == http.StatusNotFound || response.Status == http.StatusGone:
		return nil, notify.ErrUnknown
	case response.Status != http.StatusOK:
		err = fmt.Errorf("it answered %d", response.Status)
	default:
		var body []byte
		if body, err = input.UTF8(response.Body, ""); err == nil {
			err = input.JSON(body, &entity)
		}
	}
	if err != nil {
		return nil, &notify.Failure{Cause: notify.CauseRejected, Detail: fmt.Sprintf("The host's resolver for the kind %s failed: %v", ref.Kind, err)}
	}
	return entity, nil
}
