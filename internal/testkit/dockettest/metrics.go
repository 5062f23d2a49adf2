package dockettest

import (
	"net/http"
	"strings"
)

// Metrics returns the process's samples, by name with labels.
func (p *Process) Metrics() (map[string]string, error) {
	response, err := NewClient(p.URL(), "").Do(http.MethodGet, "/metrics", nil)
	samples := map[string]string{}
	for line := range strings.Lines(string(response.Body)) {
		if at := strings.LastIndex(line, " "); at > 0 && line[0] != '#' {
			samples[line[:at]] = strings.TrimSpace(line[at:])
		}
	}
	return samples, err
}
