package secret_test

import (
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/secret"
)

func keys(t *testing.T, secrets ...string) *secret.Keys {
	t.Helper()
	k, err := secret.NewKeys(secrets...)
	require.NoError(t, err)
	return k
}

func TestOldValuesOpenAfterANewKeyIsAdded(t *testing.T) {
	older, newer := secret.Random(), secret.Random()
	rotated := keys(t, newer, older+"\n")
	plain, err := rotated.Open(keys(t, older).Seal("value"))
	require.NoError(t, err)
	assert.Equal(t, "value", plain)
	assert.NotEqual(t, rotated.Seal("value"), rotated.Seal("value"))
	for _, sealed := range []string{rotated.Seal("value"), "", "not base 64"} {
		_, err = keys(t, older).Open(sealed)
		require.ErrorIs(t, err, secret.ErrInvalid)
	}
}

func TestAMissingOrShortKeyIsRefused(t *testing.T) {
	for _, secrets := range [][]string{nil, {"short"}} {
		_, err := secret.NewKeys(secrets...)
		require.ErrorContains(t, err, "openssl rand")
	}
}

func TestATokenServesOnePurposeUntilItsTime(t *testing.T) {
	k, until := keys(t, secret.Random()), time.Unix(2e9, 0)
	token, before := k.Token("guest", until, "a", ""), until.Add(-time.Second)
	fields, err := k.Fields("guest", token, before)
	require.NoError(t, err)
	assert.Equal(t, []string{"a", ""}, fields)
	_, err = k.Fields("guest", token, until)
	require.ErrorIs(t, err, secret.ErrExpired)
	_, err = k.Fields("invitation", token, before)
	require.ErrorIs(t, err, secret.ErrInvalid)
	_, err = k.Open(token)
	require.ErrorIs(t, err, secret.ErrInvalid)
}

func TestProcessesThatStartAtOnceShareOnePrivateKeyFile(t *testing.T) {
	path, read := filepath.Join(t.TempDir(), "key"), make([]string, 8)
	var all sync.WaitGroup
	for i := range read {
		all.Go(func() {
			var err error
			read[i], err = secret.KeyFile(path)
			assert.NoError(t, err)
		})
	}
	all.Wait()
	keys(t, read[0])
	assert.Len(t, slices.Compact(read), 1)
	info, err := os.Stat(path)
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), info.Mode().Perm())
}
