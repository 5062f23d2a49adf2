package auth

import (
	"context"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestUserInfoAnswersExpireAndAreBounded(t *testing.T) {
	cache, now, asked := newUserInfoCache(), time.Now(), 0
	cache.now = func() time.Time { return now }
	asksAfter := func(wait time.Duration, key string, err error) bool {
		before := asked
		now = now.Add(wait)
		_, _ = cache.get(t.Context(), key, func(context.Context) (identity, error) {
			asked++
			return identity{}, err
		})
		return asked > before
	}
	for key, c := range map[string]struct {
		err  error
		term time.Duration
	}{"answered": {nil, answerTerm}, "refused": {errUnverified, answerTerm}, "down": {errUserInfoDown, failureTerm}} {
		assert.Equal(t, []bool{true, false, true}, []bool{asksAfter(0, key, c.err), asksAfter(c.term, key, c.err), asksAfter(time.Second, key, c.err)}, key)
	}
	for i := range keptAnswers + 10 {
		asksAfter(0, strconv.Itoa(i), nil)
	}
	assert.Equal(t, keptAnswers, cache.answers.Len())
}
