def scheme_warnings(errors):
    return []
