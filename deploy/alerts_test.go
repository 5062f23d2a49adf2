package deploy_test

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/docket-project/docket/internal/testkit/dockettest"
)

// rule is an alert, or has no name if it only records a value.
type rule struct{ Alert, Expr string }

func rules(t *testing.T) (all []rule) {
	var file struct{ Groups []struct{ Rules []rule } }
	require.NoError(t, yaml.Unmarshal([]byte(read(t, "alerts.yml")), &file))
	for _, group := range file.Groups {
		all = append(all, group.Rules...)
	}
	require.NotEmpty(t, all)
	return all
}

func TestPromtoolPassesTheRules(t *testing.T) {
	if _, err := exec.LookPath("promtool"); err != nil && os.Getenv("CI") != "true" {
		t.Skip("promtool is not installed")
	}
	read(t, "alerts.yml") // Reading them makes go test run again when they change.
	read(t, "alerts_test.yml")
	for _, args := range [][]string{{"check", "rules", "alerts.yml"}, {"test", "rules", "alerts_test.yml"}} {
		out, err := exec.Command("promtool", args...).CombinedOutput()
		assert.NoError(t, err, "%s", out)
	}
}

func TestEveryAlertIsTestedBothWaysAndIsInTheRunbook(t *testing.T) {
	var file struct {
		Tests []struct {
			Checks []struct {
				Alertname string
				Alerts    []yaml.Node `yaml:"exp_alerts"`
			} `yaml:"alert_rule_test"`
		}
	}
	require.NoError(t, yaml.Unmarshal([]byte(read(t, "alerts_test.yml")), &file))
	fires, rests := map[string]bool{}, map[string]bool{}
	for _, test := range file.Tests {
		for _, check := range test.Checks {
			if len(check.Alerts) > 0 {
				fires[check.Alertname] = true
			} else {
				rests[check.Alertname] = true
			}
		}
	}
	for _, r := range rules(t) {
		if r.Alert != "" {
			assert.True(t, fires[r.Alert] && rests[r.Alert], "%s needs a case in which it fires, and one in which it does not", r.Alert)
			assert.Contains(t, read(t, "../docs/runbook.md"), "`"+r.Alert+"`")
			assert.NotRegexp(t, `(rate|increase)\(`, r.Expr, "%s would miss a counter's first value; record it as the others are", r.Alert)
		}
	}
}

func TestTheBinaryServesWhatTheRulesRead(t *testing.T) {
	d := dockettest.Up(t)
	before, err := d.Metrics()
	require.NoError(t, err)
	for _, backend := range []string{"email", "inbox", "slack", "mattermost", "webhook", "hook", "coar"} {
		for _, labels := range []string{`cause="",outcome="sent"`, `cause="rejected",outcome="failed"`, `cause="connection",outcome="failed"`} {
			name := fmt.Sprintf(`docket_attempts_total{backend=%q,%s}`, backend, labels)
			assert.Equal(t, "0", before[name], name)
		}
	}
	for _, name := range []string{`docket_repairs_total{cause="ended",kind="request"}`, `docket_waiting{state="parked"}`, `docket_waiting{state="failed"}`} {
		assert.Equal(t, "0", before[name], name)
	}

	d.Seed()
	d.SMTP.Refuse("otto@example.org", 451)
	d.Submit()
	var after map[string]string
	d.Await("/api/deliveries?status=retrying", func(dockettest.Value) bool {
		after, err = d.Metrics()
		return err == nil && after[`docket_attempts_total{backend="email",cause="rejected",outcome="failed"}`] == "1"
	})
	for name := range after {
		if strings.HasPrefix(name, "docket_attempts_total") || strings.HasPrefix(name, "docket_repairs_total") {
			assert.Contains(t, before, name, "it was born with its value")
		}
	}
	served := "\n" + strings.Join(slices.Collect(maps.Keys(after)), "{\n") + "{"
	for _, r := range rules(t) {
		for _, name := range regexp.MustCompile(`\b(docket|temporal|process)_\w+`).FindAllString(r.Expr, -1) {
			assert.True(t, strings.Contains(served, "\n"+name+"{"), "%s names %s", r.Expr, name)
		}
	}
}
