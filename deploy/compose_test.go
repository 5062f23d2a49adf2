package deploy_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
	"github.com/compose-spec/compose-go/v2/dotenv"
	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/testkit/storetest"
)

// secrets is the .env that the first release asked for.
var secrets = "POSTGRES_PASSWORD=hunter2\nDOCKET_SECRET_KEY=" + strings.Repeat("k", 64) + "\nDOCKET_ADMIN_TOKEN=" + strings.Repeat("t", 64) + "\n"

var docketServices = []string{"api", "migrate", "worker"}

// load reads the Compose file as docker compose does, in a folder that has this .env.
func load(t *testing.T, env string, shell types.Mapping) (*types.Project, error) {
	dir := t.TempDir()
	var files []string
	if env != "" {
		files = []string{filepath.Join(dir, ".env")}
		require.NoError(t, os.WriteFile(files[0], []byte(env), 0o600))
	}
	saved, err := dotenv.GetEnvFromFile(shell, files)
	require.NoError(t, err)
	return loader.LoadWithContext(t.Context(), types.ConfigDetails{
		WorkingDir: dir, ConfigFiles: types.ToConfigFiles([]string{"../docker-compose.yml"}), Environment: shell.Clone().Merge(saved),
	})
}

// environments returns each service's variables, without the empty ones, which count as unset.
func environments(t *testing.T, env string, shell types.Mapping) map[string]types.Mapping {
	project, err := load(t, env, shell)
	require.NoError(t, err)
	all := map[string]types.Mapping{}
	for name, service := range project.Services {
		all[name] = types.Mapping{}
		for variable, value := range service.Environment {
			if value != nil && *value != "" {
				all[name][variable] = *value
			}
		}
	}
	return all
}

// parse reads the settings from the environment, and also returns the names of all that there are.
func parse(t *testing.T) (c config.Config, names []string) {
	parser, err := kong.New(&c, kong.DefaultEnvars("DOCKET"))
	require.NoError(t, err)
	parsed, err := parser.Parse(nil)
	require.NoError(t, err)
	for _, flag := range parsed.Flags() {
		names = append(names, flag.Envs...)
	}
	return c, slices.DeleteFunc(names, func(name string) bool { return name == "DOCKET_HELP" })
}

func TestComposePinsAndProbesEveryService(t *testing.T) {
	_, err := load(t, "", nil)
	require.ErrorContains(t, err, "set it in .env")
	project, err := load(t, secrets, nil)
	require.NoError(t, err)
	for name, service := range project.Services {
		if service.Build == nil {
			assert.Regexp(t, `:v?\d+\.\d+`, service.Image)
		}
		assert.Equal(t, service.Restart != "", len(service.HealthCheck.Test) > 0, "%s must be probed if it keeps running", name)
		for _, port := range service.Ports {
			assert.Equal(t, "127.0.0.1", port.HostIP, name)
		}
	}
	_, server, _ := strings.Cut(project.Services["temporal"].Image, ":")
	assert.Equal(t, "temporalio/admin-tools:"+server, project.Services["temporal-schema"].Image, "the schema must be that server's")
	for _, file := range regexp.MustCompile(`/etc/docket/([\w.]+)`).FindAllStringSubmatch(read(t, "../docker-compose.yml"), -1) {
		assert.FileExists(t, filepath.Join("temporal", file[1]))
	}
	version := regexp.MustCompile(`(?m)^go (\S+)`).FindStringSubmatch(read(t, "../go.mod"))[1]
	assert.Contains(t, read(t, "../Dockerfile"), "FROM golang:"+version+"-")
}

func TestEverySettingInEnvReachesDocketAndNothingElse(t *testing.T) {
	_, names := parse(t)
	names = append(names, "HTTPS_PROXY", "http_proxy", "SSL_CERT_FILE", "AWS_REGION", "AWS_SECRET_ACCESS_KEY", "GOOGLE_APPLICATION_CREDENTIALS")
	env := "POSTGRES_PASSWORD=hunter2\n"
	for _, name := range names {
		env += name + "=own-" + name + "\n"
	}
	fixed := types.Mapping{"DOCKET_LISTEN": "0.0.0.0:8080", "DOCKET_DATA": "/data"}
	for service, got := range environments(t, env, nil) {
		all := strings.Join(got.Values(), "\n")
		assert.Equal(t, slices.Contains([]string{"postgres", "temporal", "temporal-schema"}, service), strings.Contains(all, "hunter2"), service)
		if !slices.Contains(docketServices, service) {
			assert.NotContains(t, strings.Replace(all, "own-DOCKET_TEMPORAL_NAMESPACE", "", 1), "own-", service)
			continue
		}
		for _, name := range names {
			want, isFixed := fixed[name]
			if !isFixed {
				want = "own-" + name
			}
			assert.Equal(t, want, got[name], service)
		}
	}
}

func TestAnEmptyVariableIsAnUnsetOne(t *testing.T) {
	_, names := parse(t)
	empty := strings.Join(append(names, "NO_PROXY", "no_proxy", "HTTPS_PROXY"), "=\n") + "=\n"
	assert.Equal(t, environments(t, secrets, nil), environments(t, empty+secrets, nil))
}

func TestTheAllowListArrivesHoweverItIsWritten(t *testing.T) {
	const want = "@example.org, a@example.net"
	for _, env := range []string{
		secrets + "DOCKET_MAIL_ALLOW=" + want,
		secrets + `export DOCKET_MAIL_ALLOW="` + want + `" # staging`,
		secrets + "DOCKET_MAIL_ALLOW = '" + want + "'\n",
		"\ufeff" + strings.ReplaceAll("DOCKET_MAIL_ALLOW="+want+"\n"+secrets, "\n", "\r\n"),
	} {
		assert.Equal(t, want, environments(t, env, nil)["worker"]["DOCKET_MAIL_ALLOW"], env)
	}
	shell := types.NewMapping(append(strings.Fields(secrets), "DOCKET_MAIL_ALLOW="+want))
	assert.Equal(t, want, environments(t, "", shell)["worker"]["DOCKET_MAIL_ALLOW"], "without a .env")
}

func TestAProxyIsNotAskedForTheOtherContainers(t *testing.T) {
	for _, name := range []string{"NO_PROXY", "no_proxy"} {
		got := environments(t, secrets+name+"=.example.org", nil)["worker"]
		assert.Equal(t, "temporal,postgres,mailpit,.example.org", got["NO_PROXY"])
	}
}

func TestTheFirstReleasesEnvOpensTheSameData(t *testing.T) {
	project, err := load(t, secrets, nil)
	require.NoError(t, err)
	assert.Equal(t, "docket_postgres", project.Volumes["postgres"].Name)
	assert.Contains(t, project.Services["postgres"].Image, "postgres:17.", "another major version cannot read the volume")
	got := environments(t, secrets, nil)["worker"]
	assert.Equal(t, "postgres://docket:hunter2@postgres:5432/docket?sslmode=disable", got["DOCKET_DATABASE_URL"])
	assert.NotContains(t, got, "POSTGRES_PASSWORD")

	for name, value := range got {
		t.Setenv(name, value)
	}
	c, names := parse(t)
	require.NoError(t, c.Complete())
	assert.Equal(t, config.Temporal{Address: "temporal:7233", Namespace: "default"}, config.Temporal{Address: c.Temporal.Address, Namespace: c.Temporal.Namespace})
	assert.Subset(t, names, regexp.MustCompile(`DOCKET_\w+`).FindAllString(read(t, "../docker-compose.yml")+read(t, "../Dockerfile"), -1))
	keys, err := app.Keys(&c)
	require.NoError(t, err)
	a, err := app.New(&c, storetest.SQLite(t), keys, app.Extensions{})
	require.NoError(t, err)
	assert.NoError(t, a.Close())
}

func TestAnEnvInALegacyCodePageIsRefusedByName(t *testing.T) {
	// Compose hands the variables to Docker as JSON, which replaces the bytes that are not UTF-8.
	sent, err := json.Marshal(environments(t, secrets+"DOCKET_SITE_NAME=Universit\xe4t", nil)["api"].Values())
	require.NoError(t, err)
	var received []string
	require.NoError(t, json.Unmarshal(sent, &received))
	assert.ErrorContains(t, config.CheckEncoding(received, nil), "DOCKET_SITE_NAME is not UTF-8")
}
