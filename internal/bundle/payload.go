package bundle

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/url"
	"slices"
	"strings"
	"time"
)

// Notice is what one subscriber is told of one event. Nothing in it depends on
// the attempt, so every attempt sends the same bytes.
type Notice struct {
	// API is the public base URL, which bundle_url starts with.
	API            string
	TransactionID  string
	SubscriptionID string
	Type           Type
	UUID           string
	Version        string
	// At is when the event happened.
	At time.Time
	// Query is the subscription's filter, if it has one.
	Query string
	// Attachments come from [Attachments.Resolve]. Only a CREATE carries them.
	Attachments json.RawMessage
}

type payload struct {
	TransactionID  string `json:"transaction_id"`
	SubscriptionID string `json:"subscription_id"`
	Type           Type   `json:"event_type"`
	Timestamp      string `json:"event_timestamp"`
	API            string `json:"dss_api"`
	BundleURL      string `json:"bundle_url"`
	Match          match  `json:"match"`
	Query          string `json:"jmespath_query,omitempty"`
}

type match struct {
	UUID    string `json:"bundle_uuid"`
	Version string `json:"bundle_version"`
}

// ErrNoVersion refuses a notice without a version, as DSS's subscribers would.
var ErrNoVersion = errors.New("the tombstone names no version, and Docket knows no live version of its bundle")

// Payload returns the webhook's JSON, or [ErrNoVersion].
func (n Notice) Payload() ([]byte, error) {
	if n.Version == "" {
		return nil, ErrNoVersion
	}
	api := strings.TrimRight(n.API, "/")
	p := payload{
		TransactionID:  n.TransactionID,
		SubscriptionID: n.SubscriptionID,
		Type:           n.Type,
		Timestamp:      FormatVersion(n.At),
		API:            api,
		BundleURL:      api + "/v1/bundles/" + url.PathEscape(n.UUID) + "?version=" + url.QueryEscape(n.Version),
		Match:          match{n.UUID, n.Version},
		Query:          n.Query,
	}
	head, err := marshal(p)
	if err != nil || n.Type != Create || len(n.Attachments) == 0 {
		return head, err
	}
	// They are compact JSON already, which the encoder would only scan again.
	return slices.Concat(head[:len(head)-1], []byte(`,"attachments":`), n.Attachments, []byte("}")), nil
}

// marshal leaves <, > and & alone: escaping them would undo the attachments' cap.
func marshal(value any) ([]byte, error) {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return nil, err
	}
	return bytes.TrimSuffix(out.Bytes(), []byte("\n")), nil
}
