// Package deploy_test checks the files that deploy Docket, without a container engine.
package deploy_test

import (
	"maps"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/storetest"
)

func read(t *testing.T, path string) string {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

func compose(t *testing.T, env types.Mapping) (*types.Project, error) {
	return loader.LoadWithContext(t.Context(), types.ConfigDetails{WorkingDir: "..", ConfigFiles: types.ToConfigFiles([]string{"../docker-compose.yml"}), Environment: env})
}

var secrets = types.Mapping{"POSTGRES_PASSWORD": "password", "DOCKET_SECRET_KEY": strings.Repeat("k", 64), "DOCKET_ADMIN_TOKEN": strings.Repeat("t", 64)}

func TestComposePinsAndProbesEveryService(t *testing.T) {
	_, err := compose(t, types.Mapping{})
	require.ErrorContains(t, err, "set it in .env")
	project, err := compose(t, secrets)
	require.NoError(t, err)
	assert.Equal(t, []string{"api", "mailpit", "migrate", "postgres", "temporal", "temporal-web", "worker"}, project.ServiceNames())
	for name, service := range project.Services {
		if service.Build == nil {
			assert.Regexp(t, `:v?\d+\.\d+`, service.Image)
		}
		if name != "migrate" {
			assert.NotEmpty(t, service.HealthCheck.Test, name)
		}
		for _, port := range service.Ports {
			assert.Equal(t, "127.0.0.1", port.HostIP, name)
		}
	}
	version := regexp.MustCompile(`(?m)^go (\S+)`).FindStringSubmatch(read(t, "../go.mod"))[1]
	assert.Contains(t, read(t, "../Dockerfile"), "FROM golang:"+version+"-")
}

func TestDocketAcceptsTheSettingsOfItsContainers(t *testing.T) {
	project, err := compose(t, secrets)
	require.NoError(t, err)
	for name, value := range project.Services["worker"].Environment {
		if *value != "" {
			t.Setenv(name, *value)
		}
	}
	var c config.Config
	parser, err := kong.New(&c, kong.DefaultEnvars("DOCKET"))
	require.NoError(t, err)
	parsed, err := parser.Parse(nil)
	require.NoError(t, err)
	require.NoError(t, c.Complete())
	var settings []string
	for _, flag := range parsed.Flags() {
		settings = append(settings, flag.Envs...)
	}
	assert.Subset(t, settings, regexp.MustCompile(`DOCKET_\w+`).FindAllString(read(t, "../docker-compose.yml")+read(t, "../Dockerfile"), -1))
	keys, err := app.Keys(&c)
	require.NoError(t, err)
	a, err := app.New(&c, storetest.SQLite(t), keys, app.Extensions{})
	require.NoError(t, err)
	assert.NoError(t, a.Close())
}

func TestAlertsNameRealMetricsAndAreInTheRunbook(t *testing.T) {
	d := dockettest.Up(t)
	d.Seed()
	d.Await("/api/deliveries?status=sent&request="+d.Submit(), func(v dockettest.Value) bool { return v.Int("hits.total") > 0 })
	d.Mail("cleo@example.org", "community-submission.submit")
	samples, err := d.Metrics()
	require.NoError(t, err)
	served := "\n" + strings.Join(slices.Collect(maps.Keys(samples)), "{\n") + "{"

	var file struct {
		Groups []struct {
			Rules []struct{ Alert, Expr string }
		}
	}
	require.NoError(t, yaml.Unmarshal([]byte(read(t, "alerts.yml")), &file))
	require.NotEmpty(t, file.Groups[0].Rules)
	for _, rule := range file.Groups[0].Rules {
		assert.Contains(t, read(t, "../docs/runbook.md"), "`"+rule.Alert+"`")
		for _, name := range regexp.MustCompile(`\b(docket|temporal)_\w+`).FindAllString(rule.Expr, -1) {
			assert.True(t, strings.Contains(served, "\n"+name+"{"), "%s names %s", rule.Alert, name)
		}
	}
}

func TestDistRefusesAnUnknownPlatformBeforeItCompiles(t *testing.T) {
	dist := exec.Command("./dist.sh")
	dist.Env = append(os.Environ(), "PLATFORMS=linux/amd64 linux-arm64", "DIST="+t.TempDir())
	out, err := dist.CombinedOutput()
	assert.Error(t, err)
	assert.Contains(t, string(out), "no platform linux-arm64")
}
