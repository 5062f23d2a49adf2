package config

import (
	"fmt"
	"net/netip"
	"os"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func parse(t *testing.T, flags ...string) (*Config, *kong.Kong) {
	var c Config
	parser, err := kong.New(&c, kong.DefaultEnvars("DOCKET"), kong.NoDefaultHelp())
	require.NoError(t, err)
	_, err = parser.Parse(flags)
	require.NoError(t, err)
	require.NoError(t, c.Complete())
	return &c, parser
}

func TestTheManualListsEverySettingAsHelpDoes(t *testing.T) {
	_, parser := parse(t)
	var table strings.Builder
	for _, flag := range parser.Model.Flags {
		value := ""
		if flag.Default != "" {
			value = "`" + flag.Default + "`"
		}
		fmt.Fprintf(&table, "| `%s` | %s | %s |\n", flag.Envs[0], value, strings.ReplaceAll(flag.Help, "<", "&lt;"))
	}
	manual, err := os.ReadFile("../../docs/settings.md")
	require.NoError(t, err)
	assert.True(t, strings.Contains(string(manual), table.String()), "docs/settings.md should hold:\n%s", &table)
}

func TestURLsFollowFromTheListenAddress(t *testing.T) {
	c, _ := parse(t, "--listen", ":9000", "--temporal-ui-listen", "0.0.0.0:9001")
	assert.Equal(t, []string{"http://127.0.0.1:9000", "http://127.0.0.1:9000", "http://127.0.0.1:9001"}, []string{c.PublicURL, c.Host.LinkBases[0], c.Temporal.UIURL})
	c, _ = parse(t, "--public-url", "https://docket.example.org/", "--temporal-address", "temporal:7233")
	assert.Equal(t, []string{"https://docket.example.org", ""}, []string{c.Storage.BundleAPI, c.Temporal.UIURL})
}

func TestNetworksTakeCIDRsAndAddresses(t *testing.T) {
	c, _ := parse(t, "--outbound-allow", "10.1.2.3/8, 192.0.2.7 ::1")
	for address, want := range map[string]bool{"10.200.0.1": true, "::ffff:192.0.2.7": true, "192.0.2.8": false, "::1": true} {
		assert.Equal(t, want, c.OutboundAllow.Contains(netip.MustParseAddr(address)), address)
	}
}

func TestAddressListsKeepACommaInAName(t *testing.T) {
	const desk = `"Desk, Library" <desk@example.org>`
	t.Setenv("DOCKET_MAIL_CC", desk+", ada@example.org")
	c, _ := parse(t, "--mail-bcc", desk, "--mail-bcc", "a@example.org;b@example.org", "--mail-allow", "@example.net,"+desk)
	assert.Equal(t, []string{desk, "ada@example.org"}, c.Mail.CC)
	assert.Equal(t, []string{desk, "a@example.org", "b@example.org"}, c.Mail.BCC)
	assert.Equal(t, []string{"@example.net", desk}, c.Mail.Allow)
}

func TestASettingThatIsNotUTF8IsNamedButNotShown(t *testing.T) {
	require.NoError(t, CheckEncoding([]string{"DOCKET_SITE_NAME=Zürich", "OTHER=\xfc"}, []string{"up", "--site-name", "Zürich"}))
	err := CheckEncoding([]string{"DOCKET_SMTP_URL=hunter\xfc"}, []string{"import", "hunter\xfc", "--site-name", "hunter\xfc", "--mail-from=hunter\xfc"})
	for _, name := range []string{"DOCKET_SMTP_URL", "argument 2", "--site-name", "--mail-from"} {
		require.ErrorContains(t, err, name+" is not UTF-8")
	}
	assert.NotContains(t, err.Error(), "hunter")
}
