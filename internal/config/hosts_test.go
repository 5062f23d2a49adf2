package config

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func words(t *testing.T, text string) (w Words) {
	require.NoError(t, w.UnmarshalText([]byte(text)))
	return w
}

func TestHostNamesAreReadAsBrowsersSendThem(t *testing.T) {
	c := Config{AllowedHosts: words(t, `"Ops.Example.org., https://bücher.example/temporal;engine:8233"`)}
	require.NoError(t, c.checkAllowedHosts())
	assert.Equal(t, []string{"box", "ops.example.org", "xn--bcher-kva.example", "engine"}, c.HostNames(":8233", "", "box:8233"))
	c.AllowedHosts = words(t, "*.example.org")
	assert.ErrorContains(t, c.checkAllowedHosts(), "without a wildcard")
}

func TestOIDCSettingsAreTidiedOrRefused(t *testing.T) {
	const shared, tenant = "https://login.example.org/common/v2.0", "0a0a0a0a-1111-2222-3333-444444444444"
	o := OIDC{Issuer: shared, ClientID: "c", Identifier: "ORCID", Scopes: words(t, "email eduperson"), Tenants: words(t, "{0A0A0A0A-1111-2222-3333-444444444444}")}
	require.NoError(t, o.complete())
	assert.Equal(t, []any{"orcid", []string{"openid", "email", "eduperson"}, []string{tenant}}, []any{o.Identifier, o.Scopes.List, o.Tenants.List})
	for want, o := range map[string]OIDC{
		"serves every": {Issuer: shared, ClientID: "c"}, "GUID": {Tenants: words(t, "example.org")}, "one scheme": {Identifier: "orcid, eppn"},
	} {
		assert.ErrorContains(t, o.complete(), want)
	}
}
