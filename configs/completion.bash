# shellcheck shell=bash
# Bash completion for tapgate and tapgate-fleet. It knows only what their help says.

# usage: _tapgate_offer WORD CANDIDATE...
_tapgate_offer() {
    local candidate

    for candidate in "${@:2}"; do
        [[ $candidate != "$1"* ]] || COMPREPLY+=("$candidate")
    done
}

# usage: _tapgate_read_help PROGRAM [WORD]...
# Sets the caller's `next`, the words that may follow those, and `options`, each with its value.
_tapgate_read_help() {
    local line rest takes_word='' before="${*:2}"
    local command_line='^  ([a-z][a-z0-9-]*( [a-z][a-z-]*)?)( +[A-Z<]|$)'
    local option_line='^  (--[a-z0-9-]+)( ([^ ]+))?'

    next=() options=()
    while IFS= read -r line && [[ $line != Examples: ]]; do
        if [[ $line =~ ^Usage:.*\ (COMMAND|VERB|JOB|KIND) ]]; then
            takes_word=yes
        elif [[ $line =~ $option_line ]]; then
            options[${BASH_REMATCH[1]}]=${BASH_REMATCH[3]}
        elif [[ $takes_word && $line =~ $command_line ]]; then
            rest=${BASH_REMATCH[1]#"${before:+$before }"}
            next[${rest%% *}]=1
        fi
    done < <("$1" --help "${@:2}" 2>/dev/null)
}

_tapgate() {
    local program=${1/#\~\//$HOME/} current=${COMP_WORDS[COMP_CWORD]} word value='' i
    local -a named=() choices
    local -A next options

    COMPREPLY=()
    _tapgate_read_help "$program"
    for ((i = 1; i < COMP_CWORD; i++)); do
        word=${COMP_WORDS[i]}
        if [[ -z $word || $word == = ]]; then
            continue
        elif [[ $word == --* ]]; then
            value=${options[$word]-}
        elif [[ $value ]]; then
            value=
        elif [[ ${next[$word]-} ]]; then
            named+=("$word")
            _tapgate_read_help "$program" "${named[@]}"
        fi
    done

    # With nothing to offer, bash completes the names of files.
    if [[ $current == -* ]]; then
        _tapgate_offer "$current" "${!options[@]}"
    elif [[ $value == *'|'* ]]; then
        IFS='|' read -ra choices <<<"$value"
        _tapgate_offer "$current" "${choices[@]}"
    elif [[ -z $value ]]; then
        _tapgate_offer "$current" "${!next[@]}"
    fi
}

complete -o default -F _tapgate tapgate tapgate-fleet
