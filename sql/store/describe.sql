FROM {{ table|name }}
